"""IBIS buffers: their tables, how they switch, and their native response in time."""
