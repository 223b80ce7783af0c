"""From a target to the value of a key that reaches it."""

import math
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from modalspice.analyses.solve.targets import Wanted
from modalspice.analyses.solve.unknowns import unknown
from modalspice.base.quantities import quantity
from modalspice.kinds.sources import read_keys, read_model
from modalspice.models.account import Accounted, accounted, apart, assume
from modalspice.models.errors import InputError, about, require_range
from modalspice.models.model import Model, Result, require_model
from modalspice.models.search import OutOfReachError, find_root
from modalspice.report.tables import value_text

_CLOSE = 2e-4  # of the target, which is as near as a cross-section is solved


@dataclass(frozen=True, repr=False)
class Solution(Accounted):
    """The `value` of a key in its SI `unit`, and the figure that is `reached` with it.

    `keys` are the spec keys that give this `model`. `trials` counts the models that were solved.
    """

    value: float
    unit: str
    reached: float
    reached_unit: str
    keys: dict[str, object]
    model: Model
    trials: int

    def __repr__(self) -> str:
        value = value_text(self.value, self.unit, 5)
        reached = value_text(self.reached, self.reached_unit, 5)
        return f"Solution({value} at {', '.join(self.keys)} reaches {reached})"


@accounted
def solve(
    source: str | os.PathLike[str],
    key: str,
    target: Mapping[str, object],
    *,
    at: float | str | None = None,
    model: str | None = None,
    keys: Mapping[str, object] = {},
) -> Solution:
    """Find the value of a spec key at which a figure reaches its target.

    As in `solve("pair.toml", "gap", {"differential_impedance": 100})`. A line's figures hold `at`
    a frequency, or else at its fref. `model` and `keys` are those of `load`.
    """
    if not isinstance(target, Mapping) or len(target) != 1:
        raise InputError('give one target, as in {"impedance": 50}.')
    path, goal = Path(source), Wanted.of(*next(iter(target.items())))
    hertz = None if at is None else require_range("at", quantity(at, "Hz"), 1e-3, 1e15, "Hz")
    trials: dict[float, tuple[Model, Result, list[warnings.WarningMessage]]] = {}

    def attempt(x: float, settings: list[tuple[str, object]]) -> None:
        with warnings.catch_warnings(record=True) as caught, apart():
            warnings.simplefilter("always")
            made = require_model(read_model(path, model, [*keys.items(), *settings]))
            with about(path):
                trials[x] = made, goal.reached(made, hertz), caught

    attempt(0.0, [])
    with about(path):
        changed = unknown(key, read_keys(path, model, keys), trials[0][0])
    first = trials[0][1]
    if not changed.is_even:
        trials.clear()
    scale = abs(goal.value) or abs(first.value) or 1.0

    def miss(x: float) -> float:
        if x not in trials:
            attempt(x, changed.settings(x))
        # Most figures go as a power of a size, which makes this nearly straight.
        found = trials[x][1].value
        return math.asinh(1e3 * found / scale) - math.asinh(1e3 * goal.value / scale)

    try:
        x = find_root(miss, _CLOSE if goal.value else 1e3 * _CLOSE)
    except OutOfReachError:
        figures, unit = [result.value for _, result, _ in trials.values()], first.unit
        ends = (value_text(changed.value(end(trials)), changed.start.unit, 3) for end in (min, max))
        reached_ends = (value_text(end(figures), unit) for end in (min, max))
        between = min(figures) < goal.value < max(figures)
        raise InputError(
            f"{path}: no {key} gives {goal.name} = {value_text(goal.value, unit, 5)}. From "
            f"{' to '.join(ends)}, it reaches {' to '.join(reached_ends)}"
            f"{', but in steps' * between}. Change another key."
        ) from None
    made, reached, caught = trials[x]
    for warning in caught:
        warnings.warn(warning.message, stacklevel=2)
    assume(*made.assumed)
    value, settings = changed.value(x), dict(changed.settings(x))
    return Solution(
        value, changed.start.unit, reached.value, reached.unit, settings, made, len(trials)
    )
