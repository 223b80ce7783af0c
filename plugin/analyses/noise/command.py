"""The `noise` command."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from modalspice.analyses.noise import report as words
from modalspice.analyses.noise.api import noise_table, solve_noise
from modalspice.analyses.noise.result import Noise
from modalspice.analyses.request import Request, table_and_page, tell
from modalspice.generators.output import write_files
from modalspice.generators.subcircuit import identifier
from modalspice.models.arrays import Array
from modalspice.models.errors import about
from modalspice.models.noise.response import PLACES
from modalspice.report.progress import progress_bar
from modalspice.report.terminal import details
from modalspice.spec.overrides import overrides


def _complex_json(values: Array | complex) -> dict[str, Any]:
    array = np.asarray(values)
    return {"real": array.real.tolist(), "imag": array.imag.tolist()}


def _json(result: Noise) -> dict[str, Any]:
    setup, roles, bounces = result.setup, result.setup.roles, result.bounces
    named, energies = len(roles.modes), result.origin.response.energies

    def by_mode(values: Array) -> dict[str, Any]:
        return dict(zip(roles.modes, values.T.tolist(), strict=False))

    def at_ends(matrices: Array) -> dict[str, Any]:
        return dict(zip(PLACES[::2], map(_complex_json, matrices[:, :named, :named]), strict=True))

    return {
        "name": identifier(result.line.name),
        "pair": [roles.names[roles.plus], roles.names[roles.minus]],
        "ground": roles.names[roles.ground],
        "modes": roles.modes,
        "pulse": asdict(setup.pulse) | {"stop": setup.stop},
        "text": " ".join(words.answer(result)),
        "level": asdict(result.level),
        "shares": result.shares,
        "current_shares": result.current_shares,
        "imbalance": {part: _complex_json(value) for part, value in result.imbalances.items()},
        "remedies": [
            {"part": trial.part, "change": words.change(result, trial)} | asdict(trial.level)
            for trial in result.remedies
        ],
        "frequency": setup.pulse.frequency,
        "impedance": at_ends(bounces.impedance),
        "reflection": at_ends(bounces.reflection),
        "division": at_ends(bounces.division),
        "transmission": at_ends(bounces.transmission),
        "round_trip": _complex_json(bounces.round_trip[:named, :named]),
        "pulses": None if result.pulses is None else by_mode(result.pulses),
        "energy": {place: by_mode(row) for place, row in zip(PLACES, energies, strict=True)},
        "differences": {"ngspice": None} | result.differences,
        "agreed": result.agreed,
        "ngspice": result.ngspice and result.ngspice.version,
        "notes": result.notes,
    }


def noise(
    request: Request, output: Path | None, native: bool, timeout: float, **options: str | None
) -> None:
    """Run the command. `options` are keys of the [noise] table that have their own flag."""
    line = request.load()
    keys = overrides(request.keys, **{f"noise.{key}": value for key, value in options.items()})
    data, page = table_and_page(output, f"{identifier(line.name)}_noise", [request.source])
    with progress_bar("Solving"):
        with about(request.source):
            table = noise_table(request.source, keys, request.model)
            result = solve_noise(line, table, not native, timeout)
        write_files({data: result.csv(), page: result.html()})
    remedies = words.remedy_table(result) if result.remedies else []
    tables = details(words.share_table(result), remedies, words.solution_table(result))
    blocks, verdict = (
        (*words.answer(result), *words.circuit(result), *tables),
        words.verdict(result),
    )
    tell(request.as_json, _json(result), blocks, verdict, waveforms=data, report=page)
