"""`current_section` is in `layer_maps.py`."""

from modalspice.report.layer_maps import current_section

__all__ = ["current_section"]
