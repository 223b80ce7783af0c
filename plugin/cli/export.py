"""The command that exports a library."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from modalspice.base.timeouts import TIMEOUT
from modalspice.cli.shared import (
    Fmax,
    Form,
    Json,
    Keys,
    Length,
    Scheduler,
    Timeout,
    Tolerance,
    WorkerCount,
    app,
    option,
    running,
)


@app.command()
def export(
    sources: Annotated[
        list[Path], typer.Argument(metavar="SOURCE", help="Files, folders and .list files.")
    ],
    output: Annotated[Path, option("-o --output", "DIR", "The library's folder.")] = Path(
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
    as_json: Json = False,
) -> None:
    """Build and check many models, as a library with KiCad symbols."""
    from modalspice.analyses.export import api, command
    from modalspice.analyses.export.junit import junit_text
    from modalspice.generators.output import write_files
    from modalspice.spec.overrides import overrides

    with running(as_json, resumable=True):
        if junit:
            command.require_junit(junit)
        result = api.export(
            sources,
            output,
            form=form,
            keys=overrides(keys, length=length, fmax=fmax, tolerance=tolerance),
            workers=workers,
            scheduler=scheduler,
            force=force,
            prune=prune,
            kicad_path=kicad_path,
            timeout=timeout,
            progress=partial(command.show_progress, quiet=as_json),
        )
        if junit:
            write_files({junit: junit_text(result)})
        (command.show_json if as_json else command.show_export)(result)
    raise typer.Exit(result.exit_code)
