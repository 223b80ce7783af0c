"""The cards that KiCad writes for symbols with no model, and for values with their ratings."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from modalspice.decks.translation.reading import Reading
from modalspice.formats.kicad.marks import is_marked
from modalspice.formats.spice.cards import words
from modalspice.formats.spice.files import Statement
from modalspice.formats.spice.numbers import number_of
from modalspice.models.account import assume
from modalspice.models.errors import warn
from modalspice.models.words import listed

# By their references: parts that carry no current from pin to pin, and parts that do.
_HARDWARE = {"j", "p", "cn", "con", "conn", "tp", "h", "mh", "fid", "fd", "hs", "g", "logo", "ref"}
_DEVICES = {"u", "ic", "s", "sw", "jp", "f", "fb", "y", "k", "bt", "t", "tr", "led", "ls", "bz"}
_DEVICES |= {"nt", "th", "mk", "ae", "ant", "sj"}
_PASSIVES = ("r", "l", "c")
_CONNECTOR = re.compile(r"(?i)conn|header|jack|terminal|pin|socket|plug|\dx\d")
_JFET = 4  # words after its name
# The words after the name, in a sound card that ends in a number.
_WORDS = dict.fromkeys("clik", 3) | dict.fromkeys("fh", 4) | {"g": 5}
_RATING = (
    r"[±+-]*\d[\d./]*\s?(?:k?V(?:[DA]C)?|m?W|m?A|%|ppm)|\d+[VW]\d|[XYZ]\d[A-Z]|C[0O]G|NP[0O]"
    r"|0201|0402|0603|0805|1206|1210|2512"
)
_SPACED = re.compile(r"^([\d.]+) (?=(?:[pnuµμmkKM]|Meg)?(?:[FHRΩ]|(?i:ohms?))?(?:$|[\s,/_]))")
_RATED = re.compile(rf"(?i)(\.?\d[\w.µμΩ]*?|R\d+)((?:[\s,/_]+(?:{_RATING}))+)")


def _letters(reference: str) -> str:
    return re.split(r"[^a-z]", reference.lower())[0]


def value_without_model(reading: Reading) -> str | None:
    """Return the value of a symbol that has no model, which may be empty. Else return None.

    From KiCad 7 on, its card is `U1 __U1`. Before that it has the nodes and the value.
    """
    statement, survey = reading.statement, reading.survey
    keyword, rest = statement.keyword, statement.rest
    if rest.lower() == f"__{keyword}":
        return ""
    if not statement.file.is_of_kicad or keyword[0] == "." or "=" in rest:
        return None
    plain = words(rest.lower())
    if reading.home is not survey.top or any(map(reading.model, plain)):
        return None
    if _letters(keyword) in _PASSIVES and is_marked(value := " ".join(plain[2:])):
        return None if value in survey.names else value
    if _letters(keyword) not in _HARDWARE | _DEVICES:
        return None
    has_value = bool(plain) and (reading.known(plain[-1]) is not None or plain[-1][0] in "{'")
    is_sound = len(plain) == _WORDS.get(keyword[0]) and has_value
    is_sound |= keyword[0] == "i" and len(plain) > 3 and number_of(plain[-1]) is not None
    return None if is_sound or {"poly", "z0", "zo", "table"} & {*plain} else rest


def lacking(references: Iterable[str], cards: Iterable[Statement]) -> list[str]:
    """Return the references with no card. The letter of its kind may come first, as in XU1."""
    names = {name for card in cards for name in (card.keyword, card.keyword[1:])}
    return sorted(name for name in references if name.lower() not in names)


def _is_harmless(reference: str, card: str) -> bool:
    """Return whether leaving a part open is surely right. A J with three nodes may be a JFET."""
    letters, plain = _letters(reference), words(card)
    if letters == "j" and len(plain) == _JFET:
        return bool(_CONNECTOR.search(plain[-1]))
    return letters in _HARDWARE or (letters in _PASSIVES and is_marked(card))


def account_for(parts: Mapping[str, str], deck: Path) -> None:
    """Name every part that is open for want of a model, and warn of those that may matter."""
    harmless = sorted(name[:40] for name, card in parts.items() if _is_harmless(name, card))
    if names := listed(harmless, len(harmless)):
        assume(f"These have no model, or are not fitted, and so are open: {names}.")
    others = sorted({name[:40] for name in parts} - {*harmless})
    if names := listed(others, len(others)):
        warn(
            f"{deck}: KiCad has no model for {names}. The results are those of the circuit with "
            "each such part open. Give it a model, or exclude it from the simulation."
        )


def without_ratings(reading: Reading) -> str | None:
    """Return the card of an R, L or C whose value is as in `10uF 25V` or `1M/1%`, in plain form.

    KiCad passes on a value that it cannot read as it was typed, so there M is mega.
    """
    statement = reading.statement
    if statement.keyword[0] not in "rlc" or not statement.file.is_of_kicad:
        return None
    *start, typed = statement.card.text.split(maxsplit=3)
    stated, typed = typed, _SPACED.sub(r"\1", typed)
    if statement.keyword[0] != "r" and re.fullmatch(r"[\d.]+[RΩ]?", typed) and number_of(typed):
        reading.assume("As in SPICE, a value with no prefix is in whole farads or henries")
    if statement.keyword[0] == "r" and re.fullmatch(r"[\d.]+M", typed):  # only before KiCad 7
        statement.warn(f"{typed} is in milliohms, as in SPICE. For a million, write Meg.")
    rated = _RATED.fullmatch(typed)
    value = rated[1] if rated else typed
    if statement.keyword[0] == "r" and re.fullmatch(r"R\d+", value):
        value = value if value.lower() in reading.survey.names else f"0.{value[1:]}"
    if rated and statement.keyword[0] == "r":
        value = re.sub(r"^(\d+)M(\d+)$", r"\1.\2Meg", re.sub(r"(?<=\d)M(?![eE\d])", "Meg", value))
    if len(start) < 3 or value == stated or number_of(value) is None:
        return None
    reading.assume("A value is read as on a schematic, without any rating that follows it")
    return " ".join([*start, value])
