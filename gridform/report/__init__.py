"""A result for people to read: its key figures, its summary and its page."""
