"""The commands `new` and `schema`."""

import json
import os
from collections.abc import Sequence
from pathlib import Path

from modalspice.analyses.starters import STARTERS, schema_name, starter, starter_name
from modalspice.generators.output import require_other, write_files
from modalspice.models.errors import InputError, warn


def _schema_text(kind: str | None) -> str:
    from modalspice.kinds import json_schema  # slow to import

    return json.dumps(json_schema.schema(kind), indent=1) + "\n"


def _write_with_its_schema(output: Path, text: str, kind: str) -> Path | None:
    """Write a spec, and return its schema beside it, unless another's file has that name."""
    from modalspice.formats.table import is_ours  # slow to import

    beside = output.parent / schema_name(kind)
    if beside == output or (os.path.lexists(beside) and not is_ours(beside)):
        write_files({output: text})
        warn(f"{beside} is not a schema of modalspice, and was left as it is.")
        return None
    write_files({output: text, beside: _schema_text(kind)})
    return beside


def schema(kind: str | None, output: Path | None, as_json: bool) -> None:
    text = _schema_text(kind and STARTERS.get(kind.lower(), kind))
    if not output:
        print(text, end="")
        return
    require_other((), output)
    write_files({output: text})
    print(json.dumps({"file": str(output)}) if as_json else f"Wrote {output}")


def new(
    kind: str,
    output: Path | None,
    as_json: bool,
    board: Path | None = None,
    nets: Sequence[str] | None = None,
    reference: str | None = None,
) -> None:
    if output and os.path.isfile(output) and output.stat().st_size:
        raise InputError(f"{output} exists already. Choose another name, or remove it.")
    folder = output.parent if output else Path()
    text = starter(kind, board=board, nets=nets or (), reference=reference, folder=folder)
    kind = STARTERS[starter_name(kind)]
    beside = _write_with_its_schema(output, text, kind) if output else None
    if as_json:
        written = {"file": output and str(output), "schema": beside and str(beside)}
        print(json.dumps({"kind": kind, **written, "spec": text}))
    elif output:
        print(f"Wrote {output}" + f"\nWrote {beside}, for your editor" * bool(beside))
    else:
        print(text, end="")
