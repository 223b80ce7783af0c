"""Opens what is given as a deck, which may be a KiCad project, and gives it its analysis."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from modalspice.base.text import decoded, encoding_of
from modalspice.decks.analyses import KINDS
from modalspice.decks.translation.unmodelled import account_for, lacking
from modalspice.formats.kicad.netlist import export_netlist
from modalspice.formats.kicad.schematic import Schematic, read_schematic
from modalspice.formats.kicad.workbook import Tab, read_workbook
from modalspice.formats.kicad_project import (
    PROJECT,
    SCHEMATIC,
    WORKBOOK,
    part_of_project,
    project_of,
    sibling,
    workbook_of,
)
from modalspice.formats.spice.cards import read_cards
from modalspice.formats.spice.files import File, Statement, read_files
from modalspice.models.account import assume
from modalspice.models.errors import InputError
from modalspice.models.words import listed

_LINE = re.compile(r"[^\r\n]*(?:\r\r\n|\r\n?|\n)")
_ASKED = re.compile(rf"(?i)\.?(({'|'.join(KINDS)})(?: [\w .,=+\-*/(){{}}'\[\]#@%:]*)?)")
_SETTINGS = ("options", "option", "opt", "ic", "nodeset", "param", "temp")


def open_deck(path: Path, analysis: str | None = None) -> File:
    """Read a deck's files. One with no analysis takes its workbook's, with the settings of that.

    `analysis` takes the place of either, and the settings stay.
    """
    asked = None if analysis is None else _asked_card(analysis)
    is_schematic = path.suffix.lower() in (PROJECT, SCHEMATIC)
    file = _exported(path) if is_schematic else read_files(path)
    is_of_kicad = file.is_of_kicad or sibling(path, PROJECT) or sibling(path, WORKBOOK)
    if file.is_of_kicad and not is_schematic and (project := project_of(path)):
        with contextlib.suppress(InputError):  # the netlist stands without its schematic
            _take_schematic(file, read_schematic(part_of_project(project, SCHEMATIC)))
    has_own = any(_analyses(file))
    if is_of_kicad and (is_schematic or asked or not has_own) and (workbook := workbook_of(path)):
        try:
            _take_workbook(file, workbook, not (asked or has_own), with_settings=not has_own)
        except InputError:
            if not (asked or has_own):
                raise
            assume(f"{workbook.name} cannot be read, so its settings and traces are left out.")
    if asked:
        _drop_analyses(file)
        _add_cards(file, [asked], "--analysis")
    return file


def _asked_card(analysis: object) -> str:
    if not (found := _ASKED.fullmatch(re.sub(r"[ \t]+", " ", str(analysis).strip()))):
        raise InputError(
            f"--analysis {str(analysis)[:40]!r}: write one tran, ac, dc or op card, as in "
            "--analysis 'tran 1u 1m'."
        )
    return f".{found[1]}"


def _analyses(file: File) -> Iterator[Statement]:
    """Yield the analyses that a deck has. `flat` is kept once it is made, so it must wait."""
    for card in file.statements:
        if card.included:
            yield from _analyses(card.included)
        elif card.keyword.lstrip(".") in KINDS and (card.in_control or card.keyword[0] == "."):
            yield card


def _take_schematic(file: File, schematic: Schematic) -> None:
    file.excluded, file.model_pins = schematic.excluded, schematic.model_pins
    file.companions += [*schematic.sheets, *filter(None, [project_of(file.path)])]


def _exported(path: Path) -> File:
    root = part_of_project(path, SCHEMATIC)
    schematic = read_schematic(root)
    file = read_files(root, export_netlist(root, schematic))
    file.places = {card.card.line: f"{root}: {card.name[:40]}" for card in file.statements}
    _take_schematic(file, schematic)
    if file.excluded:
        assume(f"The schematic excludes {listed(file.excluded)} from the simulation.")
    lost = lacking(schematic.simulated.keys() - {*file.excluded}, file.statements)
    account_for(dict.fromkeys(lost, ""), root)
    file.excluded += lost
    return file


def _cards_of(tab: Tab, keywords: Sequence[str]) -> list[str]:
    return [card for card in tab.cards if card.split()[0].lower().removeprefix(".") in keywords]


def _take_workbook(file: File, workbook: Path, with_analyses: bool, with_settings: bool) -> None:
    """Take the tabs that one deck can hold, which are those with the first one's settings."""
    tabs = read_workbook(workbook)
    known = [tab for tab in tabs if _cards_of(tab, KINDS)]
    settings = _cards_of(known[0], _SETTINGS) if known else []
    taken = [tab for tab in known if _cards_of(tab, _SETTINGS) == settings]
    file.companions.append(workbook)
    traces = [trace for tab in taken for trace in tab.traces]
    is_ac = with_analyses and all(_cards_of(tab, ["ac"]) for tab in taken)
    if not is_ac:  # all analyses share their probes
        traces = [re.sub(r"(?i)^([vi])(db|p)\(", r"\1(", trace) for trace in traces]
    file.traces = [*dict.fromkeys(traces)]
    analyses = [*dict.fromkeys(card for tab in taken for card in _cards_of(tab, KINDS))]
    if used := analyses * with_analyses + settings * with_settings:
        _add_cards(file, [f".{card.removeprefix('.')}" for card in used], str(workbook))
        what = "The analysis is that" if with_analyses else "The settings are those"
        assume(f"{what} of {workbook.name}: {listed(used, joint='; ')}.")
    left = [card for tab in tabs for card in tab.cards if tab not in taken or card not in used]
    if left:
        assume(f"Of {workbook.name}, this is left out: {listed(left, joint='; ')}.")


def _lines(file: File) -> list[str]:
    text = decoded(file.data).rstrip("\x1a")
    return _LINE.findall(text + "\n" * (not text.endswith(("\n", "\r"))))


def _set_lines(file: File, lines: Sequence[str]) -> None:
    file.data = "".join(lines).encode(encoding_of(file.data), errors="replace")


def _drop_analyses(file: File) -> None:
    """Make comments of the deck's own analyses. A `.control` block runs the new one instead."""
    if own := [*_analyses(file)]:
        said = listed([statement.card.text[:40] for statement in own], joint="; ")
        assume(f"--analysis takes the place of the deck's own: {said}.")
    for statement in own:
        home, lines = statement.file, _lines(statement.file)
        for part in statement.card.parts:
            lines[part.line - 1] = f"* {lines[part.line - 1]}"
        if statement.in_control:
            lines[statement.card.line - 1] = "run\n"
        _set_lines(home, lines)
        home.statements.remove(statement)
        home.is_changed = True


def _add_cards(file: File, texts: Sequence[str], place: str) -> None:
    """Put cards before the deck's `.end`, among its statements and in its text."""
    lines = _lines(file)
    ends = [card for card in file.statements[-1:] if card.keyword == ".end"]
    at = ends[0].card.line - 1 if ends else len(lines)
    ending = "\r\n" if lines[0].endswith("\r\n") else "\n"
    lines[at:at] = [text + ending for text in texts]
    _set_lines(file, lines)
    cards = read_cards("\n" * at + "\n".join([*texts, *(end.card.text for end in ends)]))
    file.statements[len(file.statements) - len(ends) :] = [Statement(card, file) for card in cards]
    file.places |= {at + k: place for k in range(1, len(texts) + 1)}
