"""The `rail` command."""

import os
from pathlib import Path

from modalspice.analyses.rail import api
from modalspice.analyses.request import Request, print_json, table_and_page
from modalspice.generators.output import write_files
from modalspice.generators.subcircuit import identifier
from modalspice.models.errors import InputError
from modalspice.report import terminal
from modalspice.report.progress import progress_bar
from modalspice.spec.overrides import overrides


def _by_part(option: str, texts: list[str], example: str) -> dict[str, str | None]:
    found: dict[str, str | None] = {}
    for text in texts:
        part, equals, value = (word.strip() for word in text.partition("="))
        if not part or (not value and (equals or option == "--load")):
            raise InputError(f"{option} {text[:60]}: write it as in {option} {example}.")
        if part.lower() in map(str.lower, found):
            raise InputError(f"{option} {part} is given twice. Keep one.")
        found[part] = value or None
    return found


def _require_ours(path: Path, text: str) -> None:
    """Refuse to write over tables that do not start as the last run's did."""
    heading = text.strip().splitlines()[0].encode()
    if os.path.isfile(path) and not path.read_bytes().lstrip().startswith(heading):
        raise InputError(f"{path} is not from --optimise, and would be lost. Choose another -o.")


def rail(
    request: Request,
    dc: bool,
    optimise: bool,
    loads: list[str],
    regulators: list[str],
    max_drop: str | None,
    target: str | None,
    output: Path | None,
) -> bool:
    table_and_page(output, "rail", [request.source])  # refuse it before a long solution
    keys = request.spec_keys | overrides([], max_drop=max_drop, target_impedance=target)
    for name in keys.keys() & {"source", "dc", "optimise", "loads", "regulators"}:
        raise InputError(f"--set {name}: a spec has no such key. See `modalspice rail --help`.")
    with progress_bar("Solving"):
        found = api.rail(
            request.source,
            dc=dc,
            optimise=optimise,
            loads={k: value or "" for k, value in _by_part("--load", loads, "U2=0.5A").items()},
            regulators=_by_part("--regulator", regulators, "U1=3.3V"),
            **keys,
        )
        table, page = table_and_page(output, f"{identifier(found.name)}_rail", [request.source])
        files = {"file": (table, found.csv()), "report": (page, found.html())}
        if found.supply and found.model:
            files["drops_file"] = page.with_name(f"{page.stem}_dc.csv"), found.drops_csv()
        if found.optimum:
            stem = f"{page.stem if output else identifier(found.name)}_parts"
            files["parts_file"] = page.with_name(f"{stem}.toml"), found.optimum.toml()
            _require_ours(*files["parts_file"])
            files["changes_file"] = page.with_name(f"{stem}.csv"), found.optimum.csv()
        write_files(dict(files.values()))
    if request.as_json:
        print_json(found.as_dict() | {key: str(path) for key, (path, _) in files.items()})
    else:
        terminal.show_findings(found.answer)
        terminal.show(*found.blocks)
        terminal.show_verdict(found.verdict)
        terminal.show(f"Wrote {', '.join(str(path) for path, _ in files.values())}")
    return found.target_met is not False
