"""Form-finding by force densities, with exact conditions, and the inverse solves."""
