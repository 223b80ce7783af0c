"""The commands that run many models on workers: a library, and a study."""

from pathlib import Path
from typing import Annotated

import typer

from modalspice.base.timeouts import TIMEOUT
from modalspice.cli.shared import (
    Fmax,
    Form,
    Groups,
    Keys,
    Length,
    Timeout,
    Tolerance,
    command,
    on_a_source,
    option,
)

_VARY = "A grid: 1m,2m or 1m:3m:5. Random: +-5%, +-5%:3sigma, 2m+-1cm or 1m..3m. Repeatable."
_FIGURE = "Such as loss@100MHz, next@1MHz:1GHz, Sdc21, LCL, resonance or impedance. Repeatable."
_RECORD = "A converter's waveforms from `emissions --save`, for emission_margin@LIMIT."
_WITH = "An option of eye_height@RATE, eye_width@RATE or emission_margin, as in dfe=2. Repeatable."
_LIMIT = "A figure with a limit, such as 'LCL@1MHz:30MHz > 40dB'. Repeatable."

WorkerCount = Annotated[int | None, option("--workers", "COUNT", "Processes; default one a core.")]
Scheduler = Annotated[str | None, option("--scheduler", "ADDRESS", "A trusted Dask cluster.")]


@command("analyses.export.command:export", resumable=True)
def export(
    sources: Annotated[
        list[Path], typer.Argument(metavar="SOURCE", help="Files, folders and .list files.")
    ],
    folder: Annotated[Path, option("-o --output", "DIR", "The library's folder.")] = Path(
        "library"
    ),
    form: Form = "auto",
    length: Length = None,
    fmax: Fmax = None,
    tolerance: Tolerance = None,
    keys: Keys = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    junit: Annotated[Path | None, option("--junit", "FILE", "Write JUnit XML, for CI.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Build unchanged models too.")] = False,
    prune: Annotated[
        bool, typer.Option("--prune", help="Remove models that these sources do not give.")
    ] = False,
    kicad_path: Annotated[
        str | None, option("--kicad-path", "PATH", "DIR as KiCad finds it, such as '${MODELS}'.")
    ] = None,
    timeout: Timeout = TIMEOUT,
) -> None:
    """Build and check many models, as a library for KiCad."""


@command(
    "analyses.sweep.command:sweep",
    on_a_source(without=["nets", "reference", "ports"]),
    resumable=True,
)
def sweep(
    vary: Annotated[list[str], option("--vary", "KEY=VALUES", _VARY)] = [],
    figures: Annotated[list[str], option("--figure", "FIGURE", _FIGURE)] = [],
    limits: Annotated[list[str], option("--limit", "LIMIT", _LIMIT)] = [],
    samples: Annotated[
        int | None, option("-n --samples", "COUNT", "Draws at each grid point; default 100.")
    ] = None,
    seed: Annotated[int, option("--seed", "NUMBER", "The seed of the random draws.")] = 0,
    output: Annotated[
        Path | None, option("-o --output", "FILE", "A .csv file; default out/NAME_sweep.csv.")
    ] = None,
    min_yield: Annotated[
        str | None, option("--min-yield", "SHARE", "Exit with 1 below this, such as 95%.")
    ] = None,
    check: Annotated[bool, typer.Option("--check", help="Check each sample in ngspice.")] = False,
    every: Annotated[int, option("--check-every", "N", "Check only every Nth sample.")] = 0,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    restart: Annotated[bool, typer.Option("--restart", help="Discard an unfinished run.")] = False,
    basis: Annotated[
        str | None, option("--basis", "BASIS", "Of modal figures; see `modes`.")
    ] = None,
    groups: Groups = None,
    record: Annotated[Path | None, option("--record", "FILE", _RECORD)] = None,
    options: Annotated[list[str], option("--with", "KEY=VALUE", _WITH)] = [],
    form: Form = "auto",
    timeout: Timeout = TIMEOUT,
) -> None:
    """Vary keys on a grid or at random, for spread and yield.

    For example: sweep cable.toml --vary length=+-5% --limit 'loss@100MHz < 3 dB'
    """
