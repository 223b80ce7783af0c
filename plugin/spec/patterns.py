"""Regular expressions for the JSON Schema, which match at least all that the readers take.

Editors run them in ECMA-262 or in Rust, so they have no flags and no look-around.
"""

import re
from collections.abc import Iterable

from modalspice.base.quantities import (
    _BASES,
    _ELIDED,
    _IMPERIAL,
    _PREFIX_WORDS,
    _PREFIXES,
    _RECASED,
    _WORDS,
)

_NUMBER = r"[-+−]?[0-9.]+(?:[eE][-+−]?[0-9]+)?"
_MARKS = "[^0-9A-Za-z]*"
_SIGN = ".*[\u2100-\uffef].*"  # such as ㎜ or the ohm sign, which the reader spells out first


def _any_case(word: str, between: str = "") -> str:
    return between.join(
        f"[{c.upper()}{c.lower()}]" if c.isascii() and c.isalpha() else c for c in word
    )


def _either(patterns: Iterable[str]) -> str:
    return f"(?:{'|'.join(dict.fromkeys(patterns))})"


def _whole(patterns: Iterable[str], meaning: str) -> str:
    """Editors show the pattern that a text fails, so it starts with its meaning, taken 0 times."""
    return f"(?:{re.sub(r'[^0-9A-Za-z ,/_%]', '', meaning)}){{0}}^{_either(patterns)}$"


def key_pattern(keys: Iterable[str]) -> str:
    """Match the keys in any letter case."""
    return _whole(map(_any_case, keys), "a key that this table has")


def word_pattern(word: str) -> str:
    """Match one word in any letter case."""
    return rf"^\s*{_any_case(word)}\s*$"


def _words(words: Iterable[str]) -> str:
    bare = (re.sub(r"[\W_]", "", word) for word in words)
    return _MARKS + _either(_any_case(word, _MARKS) for word in bare) + _MARKS


def _simple_unit(unit: str) -> str:
    """Match a unit such as m or Hz, under each of its names and with any prefix."""
    letters = "".join(prefix for prefix in _PREFIXES if len(prefix) == 1)
    prefixes = [f"[{letters}µ]", _any_case("meg"), *(f"{_any_case(w)}-?" for w in _PREFIX_WORDS)]
    names = [name for name, base in _BASES.items() if base == unit]
    names += [_any_case(name) for name, base in _WORDS.items() if base == unit]
    whole = [*_IMPERIAL] * (unit == "m") + [f"{name}s?" for name in _ELIDED] * (unit == "ohm")
    whole += [name for name, proper in _RECASED.items() if re.fullmatch(f".?{unit}", proper)]
    return _either([f"{_either(prefixes)}?{_either(names)}", *map(_any_case, whole)])


def _quantity(unit: str) -> str:
    """Match a number, with or without a unit. Of a unit such as H/m, any divisor passes."""
    top, *below = unit.split("/")
    written = _simple_unit(top) + r"\s*(?:/|per).*" * bool(below) if unit else "%"
    return rf"\s*{_NUMBER}\s*(?:{written}|{_SIGN})?\s*"


def text_pattern(
    unit: str | None, endings: Iterable[str], words: Iterable[str], synonyms: Iterable[str]
) -> str:
    """Match a quantity in `unit`, a text with one of the `endings`, or one of the words."""
    words, synonyms = [*words], [*synonyms]
    patterns = [rf".*{_any_case(ending)}\s*" for ending in endings]
    meanings = [*words] or synonyms[:2] * (unit is None)
    if unit is not None:
        patterns.append(_quantity(unit))
        meanings.insert(0, f"a number in a unit like {unit}" if unit else "a number")
    if words or synonyms:
        patterns.append(_words([*words, *synonyms]))
    return _whole(patterns, ", or ".join(meanings))
