"""The library of ready parts, which any deck can include without having the file."""

from pathlib import Path

READY_PARTS = Path(__file__).with_name("modalspice.lib")
