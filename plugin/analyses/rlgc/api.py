"""The Python interface to a line's matrices."""

import os
from pathlib import Path

from modalspice.analyses.rlgc.result import Rlgc
from modalspice.base.quantities import quantity
from modalspice.kinds.sources import read_model
from modalspice.models.account import accounted, assume
from modalspice.models.errors import InputError, require_range
from modalspice.models.lines.line import Line
from modalspice.models.model import Model, require_model
from modalspice.models.nonuniform.line import NonuniformLine

ANY_LENGTH = {"length": 1.0}
"""The default for a file that has none, since its matrices do not depend on it."""


@accounted
def rlgc(line: Model | str | os.PathLike[str], /, *, at: float | str | None = None) -> Rlgc:
    """Return the matrices of a line, or of a file that describes one, `at` a frequency if given.

    As in `rlgc("pair.toml", at="1 GHz").matrices["L"]`. The result can `write` them to a file.
    """
    path = Path(line) if isinstance(line, str | os.PathLike) else None
    model = require_model(read_model(path, None, {}, ANY_LENGTH) if path else line)
    if not isinstance(plain := model.unexcited, Line | NonuniformLine):
        raise InputError(f"{model.name} is not a line, so it has no RLGC matrices.")
    assume(*model.assumed)
    hertz = None if at is None else require_range("at", quantity(at, "Hz"), 0, 1e15, "Hz")
    return Rlgc(plain, hertz)
