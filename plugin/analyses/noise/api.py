"""The Python interface to noise in modes."""

import contextlib
import os
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from modalspice import api
from modalspice.analyses.noise.choices import setup_for
from modalspice.analyses.noise.in_ngspice import SpiceRun, run_in_ngspice
from modalspice.analyses.noise.result import Noise
from modalspice.base.text import read_text
from modalspice.base.timeouts import TIMEOUT, require_timeout
from modalspice.kinds.line.noise_keys import NoiseTable
from modalspice.models.errors import InputError, NgspiceError, ToleranceError, warn
from modalspice.models.model import Model, require_model
from modalspice.models.noise.along import AnyLine
from modalspice.models.noise.bounces import Bounces
from modalspice.models.noise.ends import Setup
from modalspice.models.noise.fdtd import cell_count, leapfrog
from modalspice.models.noise.origin import find_origin
from modalspice.models.sections.warnings import judge_size
from modalspice.models.words import engineering
from modalspice.ngspice.locate import library_path
from modalspice.spec.schema import Spec


class _Holder(Spec):
    """Gives the table's messages the form that they have in a spec."""

    noise: NoiseTable


def _merge(table: dict[str, Any], keys: Mapping[str, object]) -> None:
    """Dotted keys and inner tables replace only what they name, in any letter case."""
    for dotted, value in keys.items():
        key, _, rest = str(dotted).lower().partition(".")
        inner = {rest: value} if rest else value
        if isinstance(inner, Mapping):
            if not isinstance(table.get(key), dict):
                table[key] = {}
            _merge(table[key], inner)
        else:
            table[key] = value


def noise_table(source: Path | None, keys: Mapping[str, object]) -> NoiseTable:
    """The [noise] table of a source that has been loaded, under the spec keys in `keys`."""
    data: dict[str, Any] = {"noise": {}}
    with contextlib.suppress(tomllib.TOMLDecodeError):  # a W, CPL or RLGC file has no table
        _merge(data, tomllib.loads(read_text(source)) if source else {})
    _merge(data, keys)
    return _Holder.parse({"kind": "line", "name": "", "noise": data["noise"]}).noise


def _wider_band(line: AnyLine, setup: Setup) -> float | None:
    """The hertz that the edge needs, if fmax falls short."""
    needed = 2 / setup.pulse.rise
    return needed if line.fmax is None or line.fmax < 0.999 * needed else None


def _in_ngspice(line: AnyLine, setup: Setup, timeout: float, notes: list[str]) -> SpiceRun | None:
    try:
        library_path()
    except NgspiceError as error:
        notes.append(f"Only the two native solutions ran. {error}")
        return None
    if needed := _wider_band(line, setup):
        notes.append(f"For this edge, the subcircuit was built up to {engineering(needed, 'Hz')}.")
        line = replace(line, fmax=needed)
    try:
        return run_in_ngspice(api.build(line), setup, timeout)
    except (NgspiceError, ToleranceError) as error:
        warn(f"ngspice gave no third solution. {error}")
        notes.append(f"Only the two native solutions ran. {error}")
        return None


def solve_noise(line: Model, table: NoiseTable, ngspice: bool, timeout: float) -> Noise:
    require_model(line)
    require_timeout(timeout)
    notes = [] if ngspice else ["ngspice was left out, as asked."]
    if line.inputs:
        notes.append("The incident field is switched off.")
        line = line.unexcited
    if not isinstance(line, AnyLine):
        raise InputError(
            'noise takes a line (kind = "line"). For the conversion '
            "between modes in any other model, use `modalspice modes`."
        )
    with threadpool_limits(1):
        setup = setup_for(line, table)
        if line.layout and line.layout.drawing and (needed := _wider_band(line, setup)):
            judge_size(line.layout.drawing, needed)
        cells, bounces = cell_count(line, setup), Bounces.of(line, setup)
        origin = find_origin(line, setup, float(bounces.impedance[1, 1, 1].real))
        stepped = leapfrog(line, setup, cells)
        third = _in_ngspice(line, setup, timeout, notes) if ngspice else None
    result = Noise(line, setup, bounces, origin, stepped, third, tuple(notes))
    if not result.agreed:
        warn(
            f"the solutions differ by {100 * result.disagreement:.2g} % of the signal. Errors grow "
            "with each crossing: stop sooner, use a slower edge, or lower the tolerance."
        )
    return result


def trace_noise(
    line: Model | str | os.PathLike[str],
    /,
    *,
    ngspice: bool = True,
    timeout: float = TIMEOUT,
    **keys: object,
) -> Noise:
    """Find where the common-mode noise of a line, or of a file that describes one, comes from.

    Keywords are those of a [noise] table, and replace the file's, as in
    `trace_noise("pair.toml", rise="1 ns", near={"plus": "open"})`.
    """
    path = Path(line) if isinstance(line, str | os.PathLike) else None
    model: Any = api.load(path) if path else line
    return solve_noise(model, noise_table(path, {"noise": keys}), ngspice, timeout)
