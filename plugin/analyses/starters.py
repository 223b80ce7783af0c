"""Commented specs to start from: one for each kind, the usual cables, and a board's rail."""

import os
import re
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

from modalspice.kinds.table import KINDS
from modalspice.models.errors import InputError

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


def schema_name(kind: str) -> str:
    """A starter names its own kind's schema, or editors would offer the keys of every kind."""
    return f"modalspice.{kind}.schema.json"


def starter(
    name: str = "line",
    *,
    board: str | os.PathLike[str] | None = None,
    nets: Sequence[str] = (),
    reference: str | None = None,
    folder: str | os.PathLike[str] = ".",
) -> str:
    """Return the text of a commented spec to edit, such as that of "coax" or "transformer".

    With the name "board" and a KiCad `board`, it is the spec of one of its rails, to be saved in
    `folder`. `nets` and `reference` choose that rail and its return.
    """
    if name.lower().endswith(".kicad_pcb") or (board and starter_name(name) != "board"):
        raise InputError("Only `new board` takes a file, as in `modalspice new board FILE`.")
    if board:
        from modalspice.analyses.board.starter import rail_spec  # slow to import

        nets = [nets] if isinstance(nets, str) else nets
        text = rail_spec(Path(board), nets, reference, Path(folder))
    elif nets or reference:
        raise InputError("--net and --reference need a board, as in `modalspice new board FILE`.")
    else:
        text = starter_text(name)
    kind = STARTERS[starter_name(name)]
    return (
        f"#:schema ./{schema_name(kind)}\n"
        f"# Editors complete the keys from that file. `modalspice schema {kind} -o FILE` writes it."
        f"\n\n{text}"
    )
