"""The tables of a scene file. Each checks its keys, and builds what the library takes. Internal."""
