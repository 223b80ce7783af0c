"""The commented specs that `new` prints, and the JSON Schema that they name for editors."""

import json
import os
import re
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

from modalspice.generators.output import require_other, write_files
from modalspice.kinds.table import KINDS
from modalspice.models.errors import InputError, warn

_SYNONYMS = {"ribbon_cable": "ribbon", "shielded_twisted_pair": "shielded_pair"}

STARTERS = {kind: kind for kind in KINDS} | {name: kind for kind in KINDS for name in KINDS[kind]}
"""Each starter's name, and its kind. Its text is kinds/KIND/starters/NAME.toml."""


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()


def starter_name(name: str) -> str:
    """The key of STARTERS, from a name in any letter case and with any marks between its parts."""
    known = {_bare(word): _SYNONYMS.get(word, word) for word in (*STARTERS, *_SYNONYMS)}
    if _bare(name) not in known:
        raise InputError(f"There is no starter {name[:40]!r}. Use {', '.join(STARTERS)}.")
    return known[_bare(name)]


def starter_text(name: str) -> str:
    name = starter_name(name)
    template = files("modalspice.kinds") / STARTERS[name] / "starters" / f"{name}.toml"
    return template.read_text(encoding="utf-8")


def _schema_text(kind: str | None) -> str:
    from modalspice.kinds import json_schema  # slow to import

    return json.dumps(json_schema.schema(kind), indent=1) + "\n"


def _schema_name(kind: str) -> str:
    """A starter names its own kind's schema, or editors would offer the keys of every kind."""
    return f"modalspice.{kind}.schema.json"


def _naming_its_schema(text: str, kind: str) -> str:
    return (
        f"#:schema ./{_schema_name(kind)}\n"
        f"# Editors complete the keys from that file. `modalspice schema {kind} -o FILE` writes it."
        f"\n\n{text}"
    )


def _write_with_its_schema(output: Path, text: str, kind: str) -> Path | None:
    """Write a spec, and return its schema beside it, unless another's file has that name."""
    from modalspice.formats.table import is_ours  # slow to import

    beside = output.parent / _schema_name(kind)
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
    if kind.lower().endswith(".kicad_pcb") or (board and starter_name(kind) != "board"):
        raise InputError("Only `new board` takes a file, as in `modalspice new board FILE`.")
    if board:
        from modalspice.analyses.board.starter import rail_spec  # slow to import

        text = rail_spec(board, nets or (), reference, output.parent if output else Path())
    elif nets or reference:
        raise InputError("--net and --reference need a board, as in `modalspice new board FILE`.")
    else:
        text = starter_text(kind)
    kind = STARTERS[starter_name(kind)]
    text = _naming_its_schema(text, kind)
    beside = _write_with_its_schema(output, text, kind) if output else None
    if as_json:
        written = {"file": output and str(output), "schema": beside and str(beside)}
        print(json.dumps({"kind": kind, **written, "spec": text}))
    elif output:
        print(f"Wrote {output}" + f"\nWrote {beside}, for your editor" * bool(beside))
    else:
        print(text, end="")
