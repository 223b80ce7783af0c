"""Comments and markup that would confuse the split into words come off a card first."""

import re
from collections.abc import Callable, Collection

from modalspice.formats.spice.cards import Card, Word, assignments
from modalspice.formats.spice.dialects import Dialect
from modalspice.formats.spice.files import Statement
from modalspice.formats.spice.names import KICAD_MARKUP, without_markup
from modalspice.formats.spice.trees import parse
from modalspice.models.errors import InputError

_MARKS = re.compile(r"""[(){}'"]|(?<!\S)\*""")
_AFTER_NUMBER = re.compile(r"(?i)((?<![^\s=,(])[-+]?[\d.]+(?:e[-+]?\d+)?[a-z]*|[,)'])\$.*")
_WITH_VALUES = (".param", ".subckt", ".model", ".tran", ".ac", ".dc", ".temp", ".options")


Names = Callable[[], Collection[str]]
"""Gives the name of every parameter in the deck."""


def tidied(statement: Statement, dialect: Dialect, names: Names) -> Statement:
    """Return the statement without KiCad's markup and HSPICE's comments, or else itself."""
    card, text = statement.card, statement.card.text
    if ("-(" in text or "~{" in text or "{slash" in text) and KICAD_MARKUP.search(text):
        card = Card.of([Word(without_markup(part.text), part.line) for part in card.parts])
    if "$" in text and dialect.name == "hspice":  # after a number, it needs no space
        card = Card.of([Word(_AFTER_NUMBER.sub(r"\1", part), line) for part, line in card.parts])
    if " *" in text and (statement.keyword[0] != "." or statement.keyword in _WITH_VALUES):
        card = _without_comments(statement, card, dialect, names)
    if card.text == text or statement.included or statement.spec:
        return statement
    return Statement(card, statement.file)


def _without_comments(statement: Statement, card: Card, dialect: Dialect, names: Names) -> Card:
    parts, depth, quoted = [], 0, False
    for text, line in card.parts:
        end = len(text)
        for mark in _MARKS.finditer(text):
            depth += (mark[0] in "({") - (mark[0] in ")}")
            quoted ^= mark[0] in "'\""
            in_model = statement.keyword == ".model" and dialect.name == "hspice" and depth == 1
            free = mark[0] == "*" and not quoted and (not depth or in_model)
            if free and _is_comment(statement, text[mark.start() :], dialect, names):
                end = mark.start()
                break
        parts.append(Word(text[:end].rstrip(), line))
    return Card.of(parts)


def _is_comment(statement: Statement, rest: str, dialect: Dialect, names: Names) -> bool:
    """Return whether a * between words starts a comment. Outside HSPICE, it may be a product."""
    keyword = statement.keyword
    if dialect.name == "hspice":
        return True
    if keyword[0] in "beg" or keyword in (".func", ".subckt"):
        return False
    try:
        product = parse("1" + assignments(rest)[0].strip(" ,"))
    except InputError:
        return True
    if keyword != ".param" and "=" not in statement.card.text:
        # A factor stays, so that the card is refused if it is used.
        return not all(name in names() for name in product.names)
    if dialect.is_default and re.match(r"\*[^\s*]", rest):
        statement.warn(
            f"{rest[:20]} is a factor here, as in ngspice. In HSPICE it is a comment: for that, "
            "give --dialect hspice."
        )
    return False
