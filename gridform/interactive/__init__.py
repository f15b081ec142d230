"""Work by hand: show anything, shape a net live, and get a scene to edit."""
