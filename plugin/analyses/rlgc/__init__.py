"""The `rlgc` analysis shows a line's matrices and modes, and writes them for other tools."""
