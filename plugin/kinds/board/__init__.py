"""The board kind: a rail or some signal nets of a KiCad layout."""
