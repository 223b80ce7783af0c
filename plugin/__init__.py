"""Checked ngspice models of cables, boards, transformers, filters and measured parts.

`__init__.pyi` lists the public interface. Everything else may change. Each name is imported on
first use, so that --help and the worker processes start quickly.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
