"""Puts the new models, and those that stay, into the library together."""

import json
import os
from pathlib import Path
from typing import Any

from modalspice.analyses.export import manifest
from modalspice.analyses.export.folder import INDEX, MANIFEST, SCRIPT, SYMBOLS, Folder
from modalspice.analyses.export.kicad import symbol_library
from modalspice.analyses.export.making import Item
from modalspice.analyses.export.manifest import Entry, Manifest
from modalspice.analyses.export.result import ModelOutcome
from modalspice.base.digests import release
from modalspice.generators.output import is_source
from modalspice.models.errors import warn

_REASONS = {
    "current": "no source of this run gives it",
    "outdated": "its source has changed or failed since it was built",
    "orphaned": "its source is gone",
    "edited": "its files are not as they were exported",
}


def publish(
    folder: Folder,
    earlier: Manifest,
    items: list[Item],
    passed_over: dict[Path, str],
    warnings: list[str],
    kicad_path: str,
    prune: bool,
) -> list[ModelOutcome]:
    """Commit the library, and return the outcomes of earlier models that were not made."""
    made: list[Entry] = [item.entry | {"state": "current"} for item in items if item.entry]
    kept, outcomes = _the_others(folder, earlier, items, prune)
    models = sorted(made + kept, key=lambda entry: entry["name"].lower())
    reports = {name: held for item in items for name, held in item.reports.items()}
    content = {
        "format": manifest.FORMAT,
        "generator": "modalspice",
        **release(),
        "kicad_path": kicad_path,
        "models": models,
        "failures": [_failure(item) for item in items if item.error],
        "warnings": warnings,
        "passed_over": {
            manifest.source_name(path, folder.path): why for path, why in passed_over.items()
        },
    }
    own = reports | _overviews(folder, earlier, content)
    wanted = {name: held for entry in made for name, held in entry["files"].items()} | own
    wanted |= folder.stage({MANIFEST: json.dumps(content | {"files": own}, indent=1) + "\n"})
    staying = {name for entry in kept for name in entry["files"]} | wanted.keys()
    changed = [name for name, held in earlier.files.items() if folder.digest(name) != held]
    # A file that was edited is the user's by now, and so is one whose entry was.
    ours = {name for entry in earlier.models.values() for name in entry["files"]}
    ours |= {name for name in earlier.files if name.startswith("failed/")}
    spent = ours - staying - set(changed)
    folder.commit(wanted, sorted(name for name in spent if not is_source(folder.path / name)))
    for name in changed:
        if name in wanted and folder.digest(name) not in (None, wanted[name]):
            warn(f"{folder.path / name} had been edited, and is replaced.")
    return outcomes


def _the_others(
    folder: Folder, earlier: Manifest, items: list[Item], prune: bool
) -> tuple[list[Entry], list[ModelOutcome]]:
    made = {item.entry["name"].lower() for item in items if item.entry}
    failed = {item.name.lower() for item in items if item.error and item.name}
    if prune and any(item.error for item in items):
        warn("Nothing is pruned, since a source failed.")
        prune = False
    kept, outcomes = [], []
    for name, entry in earlier.models.items():
        if name in made:
            continue
        source = manifest.source_path(entry, folder.path)
        if prune or folder.digest(entry["file"]) is None:
            reason = _REASONS["current"] if prune else f"{entry['file']} was deleted"
            outcomes.append(ModelOutcome("removed", entry["name"], source, reason))
            continue
        state = _state(entry, source, folder, name in failed)
        kept.append(entry | {"state": state})
        report = folder.path / entry["report"]
        outcomes.append(ModelOutcome("kept", entry["name"], source, _REASONS[state], report=report))
    return kept, outcomes


def _state(entry: Entry, source: Path, folder: Folder, failed: bool) -> str:
    if any(folder.digest(name) != held for name, held in entry["files"].items()):
        return "edited"
    if not os.path.exists(source):
        return "orphaned"
    return "current" if manifest.inputs_hold(entry, source) and not failed else "outdated"


def _failure(item: Item) -> dict[str, Any]:
    assert item.error
    about = {"name": item.name, "source": item.source, "error": item.message}
    return about | {"exit_code": item.error.exit_code, "report": next(iter(item.reports), None)}


def _overviews(folder: Folder, earlier: Manifest, content: dict[str, Any]) -> dict[str, str]:
    """The digests of the index, the symbols and the script, staged unless they are up to date."""
    held = {name: earlier.files.get(name, "") for name in (SYMBOLS, INDEX, SCRIPT)}
    if content.items() <= earlier.content.items() and folder.has(held):
        return held
    # These are slow to import, and an unchanged library needs neither.
    from modalspice.analyses.export.page import index_page
    from modalspice.report.plotly_json import plotting_script

    symbols = symbol_library(content["models"], content["kicad_path"])
    index = index_page(content, _REASONS)
    return folder.stage({SYMBOLS: symbols, INDEX: index, SCRIPT: plotting_script()})
