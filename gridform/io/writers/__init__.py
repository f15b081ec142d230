"""One writer per format. Each turns a ``Shape`` or tables into bytes. Internal."""
