"""The cards that a circuit uses. The rest of a vendor's library is never read closely."""

import re
from collections.abc import Callable, Sequence

from modalspice.decks.hierarchy import Definition, defined_name
from modalspice.formats.spice.files import Statement

_WORD = re.compile(r"""[^\s,()=:'"]+""")


def used_cards(
    top: Definition, statements: Sequence[Statement], kept: Callable[[Statement], bool] | None
) -> dict[Statement, Definition]:
    """Return the cards in use, in order, each with its definition.

    A subcircuit or model that nothing uses counts too, if one of its cards is to be `kept`.
    """
    wanted = (home for home in top.nested if any(map(kept, home.cards))) if kept else ()
    reached = dict.fromkeys([top, *wanted])
    queue, homes = list(reached), {}
    for home in queue:
        for statement in home.cards:
            homes[statement] = home
            for other in (home.called_by(statement), home.outer):
                if other and other not in reached:
                    reached[other] = None
                    queue.append(other)
    models: dict[str, list[Statement]] = {}
    waiting = []
    for statement in homes:
        if statement.keyword != ".model" or (kept and kept(statement)):
            waiting.append(statement)
        else:
            models.setdefault(re.sub(r"\.\d+$", "", defined_name(statement)), []).append(statement)
    for statement in waiting if models else ():
        for word in _WORD.findall(statement.rest.lower()):
            waiting += models.pop(word, ()) or models.pop(re.sub(r"\.\d+$", "", word), ())
    used = set(waiting)
    return {statement: homes[statement] for statement in statements if statement in used}
