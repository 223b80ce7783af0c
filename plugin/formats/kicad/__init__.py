"""KiCad's board files are read here, with no KiCad installed."""
