"""Ratios to a peer in the same run. Start them with ./run bench."""
