"""The strutted hybrid roof, as a plane frame or a dome."""
