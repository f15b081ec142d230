"""A steel I-member under axial force and a point load, at limited plastic strain."""
