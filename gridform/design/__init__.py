"""What calls the solvers to decide something: the reserve, checks and sizing."""
