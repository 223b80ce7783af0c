"""Holds each part of a file that is used against the vocabulary, so that nothing slips through."""

from collections.abc import Iterable
from dataclasses import replace

from modalspice.formats.ibis.reader import Keyword, Line, nearest, number
from modalspice.formats.ibis.vocabulary import (
    KEYWORDS,
    OWNERS,
    REPEATED,
    SUBPARAMETERS,
    TABLES,
    Use,
    plain,
)
from modalspice.models.account import assume
from modalspice.models.errors import InputError, warn


def advice(name: str) -> str:
    return f'To do without it, set ignore = "{name[:40]}".'


def unsupported(line: int, what: str, name: str) -> InputError:
    """Refuse something that the user can do without by ignoring `name`."""
    said = f"line {line}: {what} changes the result, and is not supported."
    return InputError(f"{said} {advice(name)}")


class Vetting:
    """`ignored` are the keywords and subparameters that the user chose to do without."""

    def __init__(self, ignored: Iterable[str] = ()) -> None:
        self._ignored = {plain(name): name.strip("[] ") for name in ignored}

    def ignores(self, name: str) -> bool:
        return plain(name) in self._ignored

    def header(self, file: Keyword) -> None:
        known = {*OWNERS, *map(plain, KEYWORDS["file"])}
        others = [f"[{k.name[:40]}] of line {k.line}" for k in file.inner if k.name not in known]
        if names := ", ".join(others[:5]):
            assume(f"The file's header has {names}, which is not known and is taken as a remark.")

    def kept(self, owner: Keyword, sort: str = "") -> Keyword:
        """Return a model, component or the like without what is ignored. Refuse what is unknown."""
        uses = KEYWORDS[sort or owner.name]
        names, kept = {plain(name): name for name in uses}, list[Keyword]()
        once: set[str] = set()
        for keyword in owner.inner:
            name = names.get(keyword.name)
            if self._drops(keyword.name, owner):
                continue
            if name is None:
                raise keyword.error(
                    f"[{keyword.name[:40]}] is not a keyword of a {sort or owner.name}."
                    f"{nearest(keyword.name, [f'[{k}]' for k in uses])} {advice(keyword.name)}"
                )
            if (use := uses[name]) is Use.REFUSED:
                raise unsupported(keyword.line, f"[{name}]", name)
            if isinstance(use, str):
                warn(f"{owner.title}: [{name}] is {use}.")
            if keyword.name in once:
                raise keyword.error(f"{owner.title[:40]} has [{name}] twice. Keep one.")
            once |= {keyword.name} if use is Use.READ and keyword.name not in REPEATED else set()
            kept.append(replace(keyword, lines=self._lines(keyword, owner)))
        return replace(owner, lines=self._lines(owner, owner), inner=kept)

    def _drops(self, name: str, owner: Keyword) -> bool:
        if name in self._ignored:
            assume(f"{owner.title}: {self._ignored[name]} is left out, as ignore asks.")
        return name in self._ignored

    def _lines(self, keyword: Keyword, owner: Keyword) -> list[Line]:
        if (uses := SUBPARAMETERS.get(keyword.name)) is None:
            return keyword.lines
        names, kept, given = {name.lower(): name for name in uses}, [], dict[str, list[str]]()
        rows = [at for at, words in keyword.lines if not words[0][0].isalpha()]
        has_value_below = not keyword.words and not any(use is Use.READ for use in uses.values())
        for at in rows[has_value_below:] if keyword.name not in TABLES else ():
            raise InputError(
                f"line {at}: this row stands under [{keyword.name}], which has no table. Is a "
                "keyword missing above it?"
            )
        for at, words in keyword.lines:
            word, is_row = words[0][:40], not words[0][0].isalpha()
            if not is_row and self._drops(plain(word), owner):
                continue
            kept.append((at, words))
            if is_row:
                continue
            if not (name := names.get(word.lower())):
                raise InputError(
                    f"line {at}: {word!r} is not a subparameter of [{keyword.name}]."
                    f"{nearest(word, list(uses))} {advice(word)}"
                )
            if uses[name] is Use.REFUSED and any(number(value, at) for value in words[1:2]):
                raise unsupported(at, name, name)
            if uses[name] is Use.READ and given.setdefault(name, words[1:]) != words[1:]:
                raise InputError(f"line {at}: {name} is given twice. Keep one.")
        return kept
