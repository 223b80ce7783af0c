"""A rewritten deck as bytes. Every line that is not replaced keeps its own."""

import contextlib
import os
import re
from enum import Enum
from functools import lru_cache
from pathlib import Path

from modalspice.analyses.decks.edits import Edits
from modalspice.base.text import decoded, encoding_of
from modalspice.decks.reader import Deck
from modalspice.formats.spice.cards import comment_of
from modalspice.formats.spice.files import READY_PARTS, File, Statement, arguments
from modalspice.generators.subcircuit import comment

_LINE = re.compile(rb"([^\r\n]*)(\r\r\n|\r\n?|\n|$)")


@lru_cache(maxsize=1)
def _encoding(data: bytes) -> str:
    """Return the encoding in which a file is written back. Of Unicode, ngspice reads only UTF-8."""
    found = encoding_of(data)
    return "utf-8" if found.startswith("utf") else found


def _readable(data: bytes) -> bytes:
    return decoded(data).replace("\ufeff", "").encode(_encoding(data), errors="replace")


@lru_cache(maxsize=1)
def _physical_lines(data: bytes) -> list[tuple[bytes, bytes]]:
    """Return each line and its ending. ngspice takes no lone CR for an ending."""
    lines = [(text, b"\n" if end == b"\r" else end) for text, end in _LINE.findall(_readable(data))]
    return lines[:-1]


def _own_lines(file: File) -> dict[int, bytes]:
    """Return the lines by number. ngspice takes definitions of sections in libraries alone."""
    physical = enumerate(_physical_lines(file.data), 1)
    lines = {number: text + end for number, (text, end) in physical if number in file.lines}
    return lines | {number: b"" for section in file.sections for number in section}


def _remarks(statement: Statement) -> list[str]:
    """Return the comments that end a card's lines, as lines of their own."""
    data = statement.file.data
    own = (_physical_lines(data)[part.line - 1][0] for part in statement.card.parts)
    texts = (comment_of(text.decode(_encoding(data), errors="replace")) for text in own)
    return [line for text in texts for line in comment(text)]


def _in_place(file: File) -> bytes:
    """Return the text that ngspice gets from an include, with that of its own includes."""
    inner = {card.card.line: _in_place(card.included) for card in file.statements if card.included}
    return b"".join((_own_lines(file) | inner).values()) + b"\n"


class Includes(Enum):
    """What becomes of an included file that needs no change."""

    NAMED = "stays a file of its own"
    IN_PLACE = "is shown whole, as ngspice would read it"
    COPIED = "is copied, without what nothing uses"


class _Writer:
    def __init__(self, deck: Deck, edits: Edits, output: Path, includes: Includes) -> None:
        self._deck, self._replaced, self._includes = deck, edits.lines, includes
        self._folder = Path(os.path.realpath(output)).parent
        self.ending = _physical_lines(deck.file.data)[0][1] or b"\n"

    def encoded(self, lines: list[str], like: File) -> bytes:
        """Encode new cards as the file is, so that names from it keep their bytes."""
        encoding = _encoding(like.data)
        return b"".join(line.encode(encoding, errors="replace") + self.ending for line in lines)

    def ended(self, text: bytes) -> bytes:
        return text + self.ending if text and not text.endswith(b"\n") else text

    def _must_copy(self, file: File) -> bool:
        """True for a file that changes, or that ngspice could not read where it is."""
        return (
            self._includes is Includes.COPIED
            or file in self._deck.translation.libraries
            or file.path == READY_PARTS
            or file.is_changed
            or _readable(file.data) != file.data
            or bool(re.search(rb"\r[^\r\n]", file.data))
            or any(
                statement in self._replaced
                or (statement.included and not self._is_plain(statement, file.path.parent))
                for statement in file.statements
            )
        )

    def _is_plain(self, statement: Statement, folder: Path) -> bool:
        """True if ngspice takes this include as it is, in a file in that folder."""
        assert statement.included
        written = folder / os.path.expanduser(arguments(statement)[0])
        return (
            os.path.exists(written)
            and written.samefile(statement.included.path)
            and (statement.keyword != ".lib" or len(arguments(statement)) == 2)
            and not self._must_copy(statement.included)
        )

    def _instead(self, statement: Statement) -> bytes | None:
        file, included = statement.file, statement.included
        if statement in self._replaced:
            remarks = _remarks(statement) if statement in self._deck.rewired else []
            return self.encoded([*remarks, *self._replaced[statement]], file)
        unused = statement not in self._deck.translation.cards
        if (unused or statement.keyword == ".end") and file is not self._deck.file:
            return b""
        if included and self._includes is Includes.IN_PLACE and not self._must_copy(included):
            return _in_place(included)
        if not included or self._is_plain(statement, self._folder):
            return None
        path = os.path.realpath(included.path)
        with contextlib.suppress(ValueError):  # no relative path leads to another Windows drive
            path = os.path.relpath(path, self._folder)
        is_section = included.lines.start > 1
        # ngspice takes no space in the path of a library.
        if self._must_copy(included) or '"' in path or (is_section and " " in path):
            return self.ended(b"".join(self.lines(included).values()))
        card = f'.lib "{path}" {arguments(statement)[-1]}' if is_section else f'.include "{path}"'
        return os.fsencode(card) + self.ending

    def lines(self, file: File) -> dict[int, bytes]:
        """Return the bytes that stand for each line of the file, by its number."""
        lines = _own_lines(file)
        for statement in file.statements:
            if not statement.in_control and (new := self._instead(statement)) is not None:
                lines |= {part.line: b"" for part in statement.card.parts}
                lines[statement.card.line] = new
        return lines


def converted(deck: Deck, edits: Edits, output: Path, includes: Includes) -> bytes:
    file, writer = deck.file, _Writer(deck, edits, output, includes)
    lines = writer.lines(file)
    if file.title_line is None:
        lines[1] = b"* Converted by modalspice" + writer.ending + lines[1]
    elif file.title_line > 1:  # ngspice would take a blank line for the title
        lines |= dict.fromkeys(range(1, file.title_line), b"")
    added = writer.encoded(edits.added, file)
    last = file.statements[-1] if file.statements else None
    if last and last.keyword == ".end":
        lines[last.card.line] = added + lines[last.card.line]
        added = b""
        for number, line in lines.items():  # ngspice would read on
            if number > last.card.line and line.lstrip()[:1] not in (b"", b"*"):
                lines[number] = b"* " + line
    whole = b"".join(lines.values())
    return writer.ended(whole) + added if added else whole
