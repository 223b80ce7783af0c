"""Sources into a library: checked models, KiCad symbols, a manifest and an index."""
