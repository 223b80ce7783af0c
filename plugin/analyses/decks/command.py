"""What `simulate` and `convert` do: call the Python interface, write, and tell."""

import os
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from modalspice.analyses.decks import api
from modalspice.analyses.decks.result import Run, Simulation
from modalspice.analyses.decks.terminal import show_conversion, show_simulation
from modalspice.analyses.request import FOLDER, print_json
from modalspice.generators.output import require_other, write_files
from modalspice.models.errors import InputError
from modalspice.report.progress import progress_bar
from modalspice.spec.overrides import overrides


def _run_json(run: Run, file: Path) -> dict[str, Any]:
    differences = run.differences
    probes = {
        probe.name: {
            engine: run.peaks.get(engine, {}).get(probe.name) for engine in ("native", "ngspice")
        }
        | {"difference": differences.get(probe.name)}
        for probe in run.probes
    }
    fields = {"analysis": run.kind, "file": str(file), "engines": list(run.values)}
    return fields | {"points": len(run.axis), "probes": probes}


def _telling(
    result: Simulation,
) -> tuple[dict[str, Any] | None, Callable[[dict[Path, Run], Path], None]]:
    """Return any comparison with a layout as JSON, and what shows the result."""
    if not result.plain:
        return None, partial(show_simulation, result)
    from modalspice.analyses.decks.layout import simulation, terminal, words  # slow to load

    assert isinstance(result, simulation.LaidOut)
    return words.layout_json(result), partial(terminal.show_layout, result)


def simulate(
    deck: Path, output: Path | None, keys: list[str] | None, as_json: bool, **options: Any
) -> None:
    """Run a deck and write its tables and report."""
    first = output or FOLDER / f"{deck.stem}.csv"
    if first.suffix.lower() != ".csv" or os.path.isdir(first):
        raise InputError(f"-o {first}: name a .csv file. The report goes beside it.")
    page = first.with_suffix(".html")
    with progress_bar("Simulating"):
        result = api.simulate(deck, keys=overrides(keys), **options)
        files: dict[Path, Run] = {}
        seen: Counter[str] = Counter()
        for run in result.runs:
            seen[run.kind] += 1
            tag = run.kind + (str(seen[run.kind]) if seen[run.kind] > 1 else "")
            files[first.with_suffix(f".{tag}{first.suffix}") if files else first] = run
        require_other(result.sources, page, *files)
        layout, show = _telling(result)
        write_files({file: run.csv_lines() for file, run in files.items()} | {page: result.html()})
    if as_json:
        analyses = [_run_json(run, file) for file, run in files.items()]
        fields = {"title": result.title, "file": str(first), "report": str(page)}
        more = {"fmax": result.fmax, "ngspice": result.ngspice, "notes": result.notes}
        more["dialect"] = result.dialect
        print_json({"layout": layout} | fields | more | {"analyses": analyses})
    else:
        show(files, page)


def convert(
    deck: Path, output: Path | None, keys: list[str] | None, as_json: bool, **options: Any
) -> None:
    output = output or FOLDER / f"{deck.stem}.cir"
    with progress_bar("Converting"):
        result = api.convert(deck, output, keys=overrides(keys), **options)
    if as_json:
        models = [
            {key: getattr(check, key) for key in ("name", "form", "elements", "passed", "errors")}
            | {"fmax": check.model.fmax, "tolerance": check.model.tolerance}
            for check in result.checks
        ]
        fields = {"file": str(output), "replaced": result.replaced, "max_step": result.max_step}
        fields["dialect"] = result.dialect
        fmax = min((check.model.band for check in result.checks), default=None)
        print_json(fields | {"fmax": fmax, "models": models, "notes": result.notes})
    else:
        show_conversion(result)
