"""The iterations of the stiffness method. Internal."""
