"""The command that runs a study."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from modalspice.base.timeouts import TIMEOUT
from modalspice.cli.shared import (
    Form,
    Groups,
    Scheduler,
    Timeout,
    WorkerCount,
    option,
    source_command,
)

if TYPE_CHECKING:
    from modalspice.analyses.request import Request

_VARY = "A grid: 1m,2m or 1m:3m:5. Random: +-5%, +-5%:3sigma, 2m+-1cm or 1m..3m. Repeatable."
_FIGURE = "Such as loss@100MHz, next@1MHz:1GHz, Sdc21, LCL, resonance or impedance. Repeatable."
_RECORD = "A converter's waveforms from `emissions --save`, for emission_margin@LIMIT."
_WITH = "An option of eye_height@RATE, eye_width@RATE or emission_margin, as in dfe=2. Repeatable."
_LIMIT = "A figure with a limit, such as 'LCL@1MHz:30MHz > 40dB'. Repeatable."


@source_command(without=["nets", "reference", "ports"], resumable=True)
def sweep(
    request: "Request",
    vary: Annotated[list[str] | None, option("--vary", "KEY=VALUES", _VARY)] = None,
    figures: Annotated[list[str] | None, option("--figure", "FIGURE", _FIGURE)] = None,
    limits: Annotated[list[str] | None, option("--limit", "LIMIT", _LIMIT)] = None,
    samples: Annotated[
        int | None, option("-n --samples", "COUNT", "Draws at each grid point; default 100.")
    ] = None,
    seed: Annotated[int, option("--seed", "NUMBER", "The seed of the random draws.")] = 0,
    output: Annotated[
        Path | None, option("-o --output", "FILE", "A .csv file; default out/NAME_sweep.csv.")
    ] = None,
    least: Annotated[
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
    options: Annotated[list[str] | None, option("--with", "KEY=VALUE", _WITH)] = None,
    form: Form = "auto",
    timeout: Timeout = TIMEOUT,
) -> bool:
    """Vary keys on a grid or at random, for the spread and the yield.

    For example: sweep cable.toml --vary length=+-5% --limit 'loss@100MHz < 3 dB'
    """
    from modalspice.analyses.sweep import command
    from modalspice.analyses.sweep.plan import StudyRequest
    from modalspice.analyses.sweep.run import RunOptions
    from modalspice.spec.overrides import overrides

    asked = StudyRequest(
        source=request.source,
        vary=[*map(command.variation, vary or [])],
        figures=[*(figures or []), *map(command.limit, limits or [])],
        keys=[*request.spec_keys.items()],
        model=request.model,
        samples=samples,
        seed=seed,
        basis=basis,
        groups=groups,
        check=every or int(check),
        form=form,
        timeout=timeout,
        record=record,
        options=overrides(options),
    )
    run = RunOptions(output, workers, scheduler, restart)
    return command.sweep(asked, run, least, request.as_json)
