"""Plans, elevations and details to scale, on which every member has its number."""
