"""The `export` command. It prints plain lines, which suit a log and start quickly."""

import json
import os
import sys
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any

from modalspice.analyses.export import api
from modalspice.analyses.export.folder import INDEX, MANIFEST, SYMBOLS
from modalspice.analyses.export.junit import junit_text
from modalspice.analyses.export.lists import FOLDER_LIST
from modalspice.analyses.export.result import Export, ModelOutcome
from modalspice.generators.output import write_files
from modalspice.models.errors import InputError, printable
from modalspice.models.words import listed
from modalspice.spec.overrides import overrides

_MOST_NAMES = 6


def _require_junit(file: Path) -> None:
    """Refuse a JUnit file that cannot be written, before any model is built."""
    if file.suffix.lower() != ".xml" or os.path.isdir(file):
        raise InputError(f"--junit {file}: name a file that ends in .xml.")
    nearest = next(path for path in file.absolute().parents if os.path.lexists(path))
    if not (os.path.isdir(nearest) and os.access(nearest, os.W_OK)):
        raise InputError(f"--junit {file}: cannot write in {nearest}. Choose another place.")


def _show_progress(outcome: ModelOutcome, done: int, due: int, quiet: bool) -> None:
    if outcome.exit_code:
        report = f" See {outcome.report}" if outcome.report else ""
        print(printable(f"error: {outcome.source}: {outcome.message}{report}"), file=sys.stderr)
    if outcome.status != "unchanged" and not quiet:
        status = "FAILED" if outcome.exit_code else outcome.status
        place = f"[{done:>{len(str(due))}}/{due}]"
        name = f"{outcome.name}, from " if outcome.name else ""
        print(printable(f"{place} {status:6} {name}{outcome.source}"))
        for sentence in outcome.assumptions:
            print(printable(f"{' ' * len(place)} Assumed: {sentence}"))
        sys.stdout.flush()


def _show_export(result: Export) -> None:
    lines = []
    groups: dict[str, list[str]] = {}
    for path, reason in result.passed_over.items():
        groups.setdefault(f"Passed over ({reason})", []).append(str(path))
    for outcome in result.outcomes:
        if outcome.status in ("kept", "removed"):
            label = f"{outcome.status.capitalize()} ({outcome.message})"
            groups.setdefault(label, []).append(str(outcome.name))
        elif outcome.target_met is False:
            groups.setdefault("TARGET MISSED", []).append(str(outcome.name))
    for label, names in groups.items():
        lines.append(f"{label}: {listed(names, _MOST_NAMES)}")
    if any(o.exit_code == 2 and "as in --" in o.message for o in result.outcomes):
        lines.append(
            f"To give one source its options, put both on a line of {FOLDER_LIST} beside it."
        )
    counts: Counter[str] = Counter(outcome.status for outcome in result.outcomes)
    if counts["kept"] and result.passed:
        lines.append("--prune removes the models that were kept.")
    shown = [key for key in ("kept", "removed") if counts[key]]
    tally = ", ".join(f"{counts[key]} {key}" for key in ("built", "unchanged", "failed", *shown))
    verdict = "PASSED" if result.passed else "FAILED"
    lines.append(f"{verdict}  {tally}  index: {result.folder / INDEX}")
    print("\n".join(map(printable, lines)))


def _show_json(result: Export) -> None:
    def details(outcome: ModelOutcome) -> dict[str, Any]:
        paths = {"source": str(outcome.source), "report": outcome.report and str(outcome.report)}
        return outcome._asdict() | paths

    files = {"manifest": MANIFEST, "index": INDEX, "symbols": SYMBOLS}
    whole = {
        "passed": result.passed,
        "folder": str(result.folder),
        **{key: str(result.folder / name) for key, name in files.items()},
        "assumptions": result.assumptions,
        "models": [*map(details, result.outcomes)],
        "passed_over": {str(path): reason for path, reason in result.passed_over.items()},
    }
    print(json.dumps(whole))


def export(keys: list[str] | None, junit: Path | None, as_json: bool, **options: Any) -> None:
    """Run the command, and exit with the worst code of any model."""
    if junit:
        _require_junit(junit)
    named = {key: options.pop(key) for key in ("length", "fmax", "tolerance")}
    progress = partial(_show_progress, quiet=as_json)
    result = api.export(keys=overrides(keys, **named), progress=progress, **options)
    if junit:
        write_files({junit: junit_text(result)})
    (_show_json if as_json else _show_export)(result)
    sys.exit(result.exit_code)
