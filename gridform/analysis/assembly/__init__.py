"""A structure as families of elements on unknowns, and its states. Internal."""
