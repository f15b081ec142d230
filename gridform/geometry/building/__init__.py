"""Put nets together from parts: joins, repeats, masts, rings, hangers and cladding."""
