"""The strength of single members. Internal."""
