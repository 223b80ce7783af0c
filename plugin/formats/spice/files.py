"""A deck's files: its title, its cards, and what `.include` and `.lib` bring in."""

from __future__ import annotations

import gc
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path

from modalspice.base.text import (
    MAX_BYTES,
    among_carried,
    decoded,
    forward_slashes,
    plain_text,
    read_bytes,
)
from modalspice.formats.kicad_project import SCHEMATIC, unknown_variable, with_variables
from modalspice.formats.spice.cards import Card, read_cards, words
from modalspice.formats.spice.numbers import number_at
from modalspice.formats.table import format_by_ending
from modalspice.models.account import assume
from modalspice.models.errors import InputError, warn

MAX_DEPTH = 32
MAX_INCLUDES = 2000
ENCRYPTED = "Only its own simulator can run it. Ask the vendor for a plain model."
READY_PARTS = Path(__file__).with_name("modalspice.lib")  # any deck can include it by its name
# Only ngspice opens these: a code model's or a source's file, an include that is not followed, and
# what a command reads.
NAMED = re.compile(
    r"""(?im)(?:file(?:name)?\b[ \t]*[=(]?|^[ \t]*(?:\.(?:inc\w*|lib|hdl|stmlib|loadbias|vec)"""
    r"""|(?:pre_)?(?:source|load|osdi|codemodel))[ \t])[\s+]*("[^"\n]+"|'[^'\n]+'|[^\s,()"']+)"""
)

_SPELLINGS = {".macro": ".subckt", ".eom": ".ends", ".option": ".options", ".opt": ".options"}
_SPELLINGS |= {".inc": ".include", ".incl": ".include", ".params": ".param", ".tran/op": ".tran"}
_SPELLINGS |= {".parameter": ".param", ".parameters": ".param", ".temperature": ".temp"}
_BLOCK_ENDS = {".control": ".endc", ".lib": ".endl", ".aliases": ".endaliases"}
# LTspice and PSpice name their own libraries in every netlist, whether it uses them or not.
_INSTALLED = re.compile(r"(?i)(^|[\\/])(standard\.(dio|bjt|mos|jft)|nomd?\.lib)$")
_ENCRYPTED = re.compile(r"(?i)LTspice Encrypted File|<Binary File>|\.prot\w* +(freelib|ddl)")
_NO_NETLISTS = {
    r"Version \d[\d.]*\s+SHEET ": "an LTspice schematic. In LTspice, save View > SPICE Netlist",
    r"\(kicad_sch\b|EESchema ": "a KiCad schematic. In KiCad, export its netlist as SPICE",
    r"\(export\s+\(version": "KiCad's netlist for a board. In KiCad, export the netlist as SPICE",
    r"\*version \d.*\n(.*\n){0,9}@": "a PSpice schematic. In PSpice, create its netlist",
    r"<Qucs Schematic|v \{xschem ": "a schematic. In its editor, write its SPICE netlist",
    r"(?ms).*^simulator lang\s*=\s*spectre": "a Spectre netlist. Export it as HSPICE",
}
_KICAD_TITLE = re.compile(r"(?i)[\s\ufeff]*(\.title |\*+ *)?KiCad schematic")
_HEADER = 2048  # letters, within which a file shows that it is no netlist
_MISREAD_MICRO = re.compile(r"[\d.](Âµ|Î¼)")  # UTF-8's two signs for micro, as Windows Latin
_ROOTED = re.compile(r"[/\\$]|[a-zA-Z]:")
_ARGUMENT = re.compile(r""""([^"]*)"|'([^']*)'|(\S+)""")


@dataclass(eq=False)
class File:
    """A file, or a section of a library, in one place of a deck.

    `lines` are its line numbers, and `sections` those of the `.lib` sections that it only defines.
    `after_end` are the cards that follow a deck's `.end`. `places` say where some lines came from,
    and the `data` of a file that `is_changed` are not those on the disk.

    A KiCad project adds the references that it has `excluded` from simulation, its symbols'
    `model_pins`, its workbook's `traces`, and the `companions` that were read for those.
    """

    path: Path
    data: bytes = field(repr=False)
    lines: range
    statements: list[Statement] = field(default_factory=list, repr=False)
    sections: list[range] = field(default_factory=list)
    after_end: list[Statement] = field(default_factory=list, repr=False)
    title: str = ""
    title_line: int | None = None
    places: dict[int, str] = field(default_factory=dict, repr=False)
    is_changed: bool = False
    excluded: list[str] = field(default_factory=list)
    model_pins: dict[str, dict[str, str]] = field(default_factory=dict)
    traces: list[str] = field(default_factory=list)
    companions: list[Path] = field(default_factory=list)

    @cached_property
    def is_of_kicad(self) -> bool:
        """Whether KiCad wrote this netlist."""
        is_schematic = self.path.suffix.lower() == SCHEMATIC
        return is_schematic or bool(_KICAD_TITLE.match(decoded(self.data[:_HEADER])))

    @cached_property
    def flat(self) -> list[Statement]:
        """The file's statements, each followed by those that it includes."""
        found = []
        for statement in self.statements:
            found.append(statement)
            if statement.included:
                found += statement.included.flat
        return found


@dataclass(eq=False, slots=True)
class Statement:
    """A card in its file. It may be a line of a `.control` block, or name a file or a spec.

    `name` is its dot command or its element's name, and `keyword` that in lower case.
    """

    card: Card
    file: File
    in_control: bool = False
    included: File | None = None
    spec: Path | None = None
    name: str = field(init=False)
    keyword: str = field(init=False)

    def __post_init__(self) -> None:
        name = self.card.text.partition(" ")[0]
        self.name = re.split(r"(?<=.)[(,]", name)[0] if "(" in name or "," in name else name
        self.keyword = _SPELLINGS.get(word := self.name.lower(), word)

    @property
    def rest(self) -> str:
        return self.card.text[len(self.name) :].strip()

    def saying(self, text: str, spec: Path | None = None) -> Statement:
        """Return another card in this one's place."""
        return Statement(Card(text, self.card.line), self.file, spec=spec)

    @property
    def place(self) -> str:
        return self.file.places.get(self.card.line) or f"{self.file.path}: line {self.card.line}"

    def warn(self, message: str) -> None:
        warn(f"{self.place}: {message}")

    def error(self, message: str) -> InputError:
        return _placed(InputError(f"{self.place}: {message}"))

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Put this file and line in front of errors, unless a card within has done so."""
        try:
            yield
        except InputError as error:
            place = self.file.path if re.match(r"line \d", str(error)) else self.place
            if hasattr(error, "placed"):
                raise
            raise _placed(type(error)(f"{place}: {error}")) from None


def _placed(error: InputError) -> InputError:
    vars(error)["placed"] = True
    return error


def _in_any_case(folder: Path, parts: Sequence[str]) -> Path:
    for part in parts:
        others = os.listdir(folder) if os.path.isdir(folder) else []
        alike = [other for other in others if other.lower() == part.lower()]
        folder /= alike[0] if len(alike) == 1 else part
    return folder


def find_file(name: str, beside: Path, moved: bool = False) -> Path:
    """Find a file that a deck names: relative to that deck, perhaps in the manner of Windows.

    KiCad writes whole paths. If its file has `moved` from that machine, their last parts count.
    """
    if travelled := among_carried(name, beside.parent):
        return travelled
    name = with_variables(name, beside)
    path, parts = beside.parent / os.path.expanduser(name), Path(forward_slashes(name)).parts
    if os.path.isfile(path) or os.path.isfile(found := _in_any_case(beside.parent, parts)):
        return path if os.path.isfile(path) else found
    if name.lower() == READY_PARTS.name:
        return READY_PARTS
    for first in range(1, len(parts)) if moved and _ROOTED.match(name) else ():
        if os.path.isfile(found := _in_any_case(beside.parent, parts[first:])):
            tail = "/".join(parts[first:])
            assume(f"KiCad's path leads to no {parts[-1]} here, so the project's {tail} is read.")
            return found
    if variable := unknown_variable(name):
        raise InputError(f"the path {name} needs {variable}. Set that in the environment.")
    raise InputError(f"there is no file {path}. A path starts at the file that names it.")


def named_files(deck: File) -> list[Path]:
    """Return the NAMED files that exist, beside the file that names them, the deck or the user."""
    files = [deck, *(statement.included for statement in deck.flat if statement.included)]
    found: dict[Path, None] = {}
    for path, data in {file.path: file.data for file in files}.items():
        for name in set(NAMED.findall(plain_text(path, data))):
            for beside in (path, deck.path, Path(deck.path.name)):
                with suppress(InputError, ValueError):
                    found[find_file(name.strip("\"'"), beside)] = None
    return list(found)


def arguments(statement: Statement) -> list[str]:
    return ["".join(parts) for parts in _ARGUMENT.findall(statement.rest)]


class _IncludeReader:
    def __init__(self) -> None:
        self._open: list[tuple[str, str | None]] = []
        self._parsed: dict[str, tuple[bytes, list[Card]]] = {}
        self._size = self._count = 0

    def file(self, path: Path, data: bytes, cards: list[Card], section: str | None = None) -> File:
        key = os.path.realpath(path), section
        if key in self._open:
            chain = " → ".join(Path(name).name for name, _ in [*self._open, key])
            raise InputError(f"the includes form a cycle: {chain}. Remove one of them.")
        file = File(path, data, range(1, 2**62))
        if section is not None:
            cards, file.lines = _section(path, cards, section)
        self._count += 1
        self._size += sum([len(card.text) for card in cards])
        if len(self._open) > MAX_DEPTH or self._count > MAX_INCLUDES or self._size > MAX_BYTES:
            raise InputError(
                f"the includes pass a limit: {MAX_DEPTH} deep, {MAX_INCLUDES:,} in number, and "
                f"{MAX_BYTES >> 20} MiB in all. Include only what the circuit uses."
            )
        self._open.append(key)
        self._fill(file, cards)
        self._open.pop()
        return file

    def _fill(self, file: File, cards: list[Card]) -> None:
        block: Statement | None = None  # a .control block, or a section that is only defined here
        has_sections = cache(lambda: any(card.keyword == ".endl" for card in cards))
        for k, card in enumerate(cards):
            statement = Statement(card, file, block is not None)
            keyword = statement.keyword
            if block:
                ended = keyword == _BLOCK_ENDS[block.keyword]
                if block.keyword == ".control":
                    file.statements.append(statement)
                elif ended:
                    file.sections.append(range(block.card.line, card.line + 1))
                block = None if ended else block
                continue
            # `.lib NAME` starts a section, but PSpice's `.lib FILE` includes a whole file.
            starts = keyword == ".lib" and len(arguments(statement)) == 1 and has_sections()
            if keyword in (".control", ".aliases") or starts:
                block = statement
                continue
            file.statements.append(statement)
            if keyword == ".end" and len(self._open) == 1:
                later = (card for card in cards[k + 1 :] if _is_card(card.text))
                file.after_end = [Statement(card, file) for card in later]
                return
            if keyword in (".include", ".lib"):
                with statement.blamed():
                    self._include(statement)
        if block:
            end = _BLOCK_ENDS[block.keyword]
            raise block.error(f"this {block.keyword} has no {end}. Is the file cut off?")

    def _include(self, statement: Statement) -> None:
        given = arguments(statement)
        if not given:
            raise InputError(f"{statement.keyword} needs a file name.")
        section = given.pop().lower() if statement.keyword == ".lib" and len(given) > 1 else None
        try:
            path = find_file(" ".join(given), statement.file.path, statement.file.is_of_kicad)
        except InputError:
            if _INSTALLED.search(" ".join(given)):
                return  # a model that is missing without it is named later
            raise
        if format_by_ending(path):
            statement.spec = path
            return
        key = os.path.realpath(path)
        if key not in self._parsed:
            data = read_bytes(path)
            if _ENCRYPTED.search(decoded(data[:4096])):
                raise InputError(f"{path} is encrypted. {ENCRYPTED}")
            self._parsed[key] = data, read_cards(_netlist_text(path, data))
        statement.included = self.file(path, *self._parsed[key], section)


def _netlist_text(path: Path, data: bytes) -> str:
    """Return a file's text, unless it is a schematic, or a stray byte has garbled its numbers."""
    text = plain_text(path, data)
    for sign, what in _NO_NETLISTS.items():
        if re.match(sign, text[:_HEADER].lstrip()):
            raise InputError(f"{path}: this is {what}, and give that file.")
    for card in read_cards(text) if _MISREAD_MICRO.search(text) else ():
        if _MISREAD_MICRO.search(card.text):
            before, stray, _ = data.decode(errors="replace").partition("\ufffd")
            line = before.count("\n") + 1
            cause = f"a stray byte in line {line} is not UTF-8" if stray else "it was saved amiss"
            raise InputError(
                f"{path}: line {card.line}: the µ here is garbled, since {cause}. Save the whole "
                "file in one encoding, or write u for µ."
            )
    return text


def _section(path: Path, cards: list[Card], name: str) -> tuple[list[Card], range]:
    starts = {
        given[1].strip("'\""): k
        for k, card in enumerate(cards)
        if card.keyword == ".lib" and len(given := card.text.lower().split()) == 2
    }
    if name not in starts:
        raise InputError(f"{path} has no section {name}. It has {', '.join(starts) or 'none'}.")
    first = starts[name]
    last = next((k for k in range(first, len(cards)) if cards[k].keyword == ".endl"), None)
    if last is None:
        raise InputError(f"section {name} of {path} has no .endl. Is the file cut off?")
    return cards[first + 1 : last], range(cards[first].parts[-1].line + 1, cards[last].line)


def _is_element(line: str) -> bool:
    fields = words(line)
    return (
        len(fields) > 3
        and line[0].isalpha()
        and ("0" in fields[1:] or bool(re.search(r"\d", fields[0]) and number_at(fields[3])))
    )


def _is_card(line: str) -> bool:
    return bool(re.match(r"\.[a-zA-Z]", line)) or _is_element(line)


@contextmanager
def without_collection() -> Iterator[None]:
    """Pause the cycle collector, which would walk all the cards again and again as more come."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@without_collection()
def read_files(path: Path, netlist: bytes | None = None) -> File:
    """Read a deck with its includes, or the `netlist` that was exported from that file.

    SPICE takes the first line for the title. Here a dot command is none, and blank lines may
    come first.
    """
    data = netlist or read_bytes(path)
    lines = _netlist_text(path, data).split("\n")
    if (at := next((k for k, line in enumerate(lines) if line.strip()), None)) is None:
        raise InputError(f"{path}: the file is empty. Was it saved?")
    title = lines[at].strip()
    is_card = title[0] == "." and not title.lower().startswith(".title")
    if is_card or (at and _is_element(title)):
        return _IncludeReader().file(path, data, read_cards("\n".join(lines)))
    if _is_element(title):
        warn(
            f"{path}: line 1 is the title, as in any SPICE deck, but it looks like an element. "
            "If it is one, put a title above it."
        )
    lines[at] = ""
    file = _IncludeReader().file(path, data, read_cards("\n".join(lines)))
    file.title, file.title_line = re.sub(r"(?i)^(\.title|\*+)\s*", "", title), at + 1
    return file


def read_fragment(text: str, spec: Path) -> File:
    """Read the cards of a spec, which have no title. Messages count lines from the first."""
    return _IncludeReader().file(spec.with_name(f"{spec.name}, netlist"), b"", read_cards(text))
