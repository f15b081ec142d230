"""Analysis of rods, cables and beams. The public names are those of ``gridform``."""
