"""Writes the spec of a board's rail, with all that the board itself tells."""

import glob
import os
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from modalspice.analyses.board.rails import LikelyRail, likely_rails
from modalspice.formats.kicad.reader import read_board
from modalspice.generators.subcircuit import identifier
from modalspice.kinds.board.part_tables import PartKeys, toml_string
from modalspice.kinds.board.part_values import EXAMPLES
from modalspice.kinds.board.parts import BoardPart
from modalspice.kinds.board.ports import MAX_RAIL_PORTS
from modalspice.kinds.board.recognition import kind_of, numbered
from modalspice.kinds.board.supplies import is_ground_name, is_supply_name
from modalspice.models.boards.board import Board
from modalspice.models.copper.layout import Pad
from modalspice.models.errors import InputError, about, printable, warn
from modalspice.models.routes import MAX_NETS
from modalspice.models.words import listed

_SERIES_PINS = 3  # of an inductor, a fuse or a pair of diodes
_REMARKS_AT = 28  # the column of the comments beside keys
_WIDTH = 100


def _comment(text: str) -> str:
    lines = textwrap.wrap(printable(text), _WIDTH - 2, break_on_hyphens=False)
    return "\n".join(f"# {line}" for line in lines)


def _key(key: str, value: str | Sequence[str], remark: str = "") -> str:
    text = (
        toml_string(value) if isinstance(value, str) else f"[{', '.join(map(toml_string, value))}]"
    )
    line = f"{key} = {text}"
    return f"{line:{_REMARKS_AT}}  # {printable(remark)[:_WIDTH]}" if remark else line


def _pad_name(part: BoardPart, pads: Sequence[Pad]) -> str:
    numbers = (pad.number for pad in pads if pad.number.strip() and "." not in pad.number)
    return f"{part.reference}.{number}" if (number := next(numbers, "")) else part.reference


class _Draft:
    """The spec of some rails that share a reference."""

    def __init__(self, board: Board, rails: Sequence[LikelyRail]) -> None:
        self.board, self.rails = board, rails
        self.nets = [net for rail in rails for net in rail.nets]
        self.links = [link for rail in rails for link in rail.links]
        self.reference = rails[0].reference or ""
        counts = Counter(part.reference.lower() for part in board.footprints)
        self._ambiguous = {"", *(name for name, count in counts.items() if count > 1)}
        sources = [rail.source for rail in rails if rail.source]
        self.sources = [one for one in sources if self._has_a_name(one.part)]
        self.loads = [one for rail in rails for one in rail.loads if self._has_a_name(one.part)]

    def _has_a_name(self, part: BoardPart) -> bool:
        return part.reference.lower().strip() not in self._ambiguous

    def _on(self, part: BoardPart) -> set[str]:
        return part.footprint.nets & {*self.nets}

    def _is_whole(self, part: BoardPart) -> bool:
        """Tell a part that is named as a whole: not one in series, nor one that feeds itself."""
        fed = {one.pad.net for one in self.sources if one.part is part}
        feeds_itself = any(one.part is part and one.net in fed for one in self.loads)
        own = part.footprint
        in_series = self.reference not in own.nets and len(numbered(own)) <= _SERIES_PINS
        return not (feeds_itself or in_series)

    def _place(self, part: BoardPart, pads: Sequence[Pad]) -> str:
        """Name a part, or one of its pads where the part alone would not say which."""
        is_clear = self._is_whole(part) and len(self._on(part)) == 1
        return part.reference if is_clear else _pad_name(part, pads)

    def _ports(self) -> tuple[list[str], list[str]]:
        """Return the ports, the sources first, and the parts for which there is no room."""
        ends = [(one.part, [one.pad]) for one in self.sources]
        ends += [(one.part, list(one.pads)) for one in self.loads]
        sizes: dict[str, int] = {}
        for part, pads in ends:
            whole = self._is_whole(part)
            name = part.reference if whole else _pad_name(part, pads)
            sizes[name] = len(self._on(part)) if whole else 1
        ports: list[str] = []
        for name, size in sizes.items():
            if size + sum(sizes[one] for one in ports) <= MAX_RAIL_PORTS:
                ports.append(name)
        return ports, [name for name in sizes if name not in ports]

    def head(self, name: str, file: str, others: Sequence[LikelyRail]) -> Iterator[str]:
        ports, left = self._ports()
        own = listed([rail.net for rail in self.rails])
        if not ports:
            raise InputError(f"the parts on {own} share their references. Annotate the board.")
        if len(self.nets) > MAX_NETS:
            raise InputError(
                f"{own}: there are {len(self.nets)} nets with those behind their beads and links, "
                f"and a spec takes {MAX_NETS}. Start from `modalspice new board`, and list some."
            )
        yield _comment(
            f"{own}, as the board's names and parts suggest. Compare it with the schematic."
        )
        yield _comment(
            "Fill in each ? and take the # off its lines. Until then there are no limits."
        )
        yield "# Try it:  modalspice rail THIS_FILE --dc"
        if others:
            yield _comment(f"Other rails, for --net: {listed([one.net for one in others], 40)}.")
        through = listed([*dict.fromkeys(link.part.reference for link in self.links)])
        yield 'kind = "board"\nformat = 1'
        yield _key("name", name, "names the subcircuit and its files")
        yield _key("file", file, "its path starts from this spec's folder")
        yield _key("fmax", "100 MHz", "the model is accurate from DC to this frequency")
        yield _key("nets", self.nets, through and f"joined by {through}")
        yield _key("reference", self.reference)
        yield _key("treat_as", "rail")
        yield _key("ports", ports, "where |Z| is solved. Fewer are quicker")
        if left:
            yield _comment(
                f"A rail takes {MAX_RAIL_PORTS} ports, so these have none: {listed(left, 60)}."
            )
        yield ""
        yield _key("# max_drop", "? %", 'what each load may lose at DC: "3 %" or "50 mV"')
        yield _key("# target_impedance", "? mohm", "the limit on |Z|. Or give ripple and step")
        yield _key("# ripple", "? mV")
        yield _key("# step", "? mA", "the loads' largest sudden change")

    def regulators(self) -> Iterator[str]:
        for rail in self.rails:
            source, volts = rail.source, "? V" if rail.volts is None else f"{rail.volts:g} V"
            if source in self.sources and source:
                yield "\n[[regulator]]"
                about_it = f"{source.part.footprint.value[:30]}: {rail.why}".lstrip(": ")
                yield _key("at", self._place(source.part, [source.pad]), about_it)
                told = rail.volts is not None
                yield _key("voltage" if told else "# voltage", volts, "by the net's name" * told)
            else:
                warn(f"No source of {rail.net} was found. Name it in the spec's [[regulator]].")
                yield "\n" + _comment(
                    f"No source of {rail.net} was found. Put it first in ports too."
                )
                yield from ("# [[regulator]]", _key("# at", "?"), _key("# voltage", volts))
            if source and source.ohms and source in self.sources:
                yield _key("resistance", f"{source.ohms:g} ohm", "the resistor's value")
            else:
                yield _key(
                    "# resistance",
                    "? mohm",
                    "of its output. The default is 0 in the drops, and 10 mohm in |Z|",
                )
            yield _key("# inductance", "? nH", "the default is 20 nH")

    def currents(self) -> Iterator[str]:
        if self.loads:
            yield "\n# The board does not say what its loads draw."
        for load in self.loads:
            part = load.part
            feeds_itself = any(one.part is part and one.pad.net == load.net for one in self.sources)
            place = _pad_name(part, load.pads) if feeds_itself else part.reference
            yield "# [[load]]"
            yield _key("# at", place, part.footprint.value[:30])
            if len(self._on(part)) > 1:
                yield _key("# net", load.net)
            yield _key("# current", "? mA") + "\n"

    def _matches(self, parts: Sequence[BoardPart]) -> dict[str, BoardPart]:
        """Pick parts by their value, where that picks no others, or else by their references."""
        found = {}
        for part in parts:
            value = glob.escape(part.footprint.value)
            picked = PartKeys(match=value).picks(self.board.footprints)
            alike = all(kind_of(one) == kind_of(part.footprint) for one in picked)
            is_shared = value.strip() and len(picked) > 1 and part.footprint in picked and alike
            in_series = any(link.part.footprint in picked for link in self.links)
            found[value if is_shared and not in_series else glob.escape(part.reference)] = part
        return found

    def parts(self) -> Iterator[str]:
        """Yield the tables without which the spec would be refused."""
        for link in self.links:
            part, pads = link.part, [end[0].number for end in link.way]
            match = glob.escape(part.reference)
            if not link.is_sure:
                yield "\n[[part]]\n" + _key("match", match, "a jumper, taken as closed")
                yield "fitted = true" if part.models else _key("through", pads)
            elif not part.models and not part.unread:
                yield "\n[[part]]\n" + _key("match", match, "a sense resistor with four pads")
                yield _key("through", pads, "its two largest pads")
        nets = {*self.nets, self.reference}
        among = (self.sources or self.loads)[0].part.among
        unread = [
            part
            for part in among.on(*self.nets)
            if part.fitted and part.footprint.nets <= nets and part.unread
        ]
        if unread:
            names = listed([part.reference for part in unread])
            warn(f"The values of {names} cannot be read. Give them in the spec's [[part]] tables.")
        for match, part in self._matches(unread).items():
            value = part.footprint.value[:30]
            yield "\n[[part]]\n" + _key("match", match, f"its value {value!r} cannot be read")
            if any(link.part is part for link in self.links):
                yield _key("value", EXAMPLES[kind_of(part.footprint)], "a guess: put in its own")
            else:
                yield f"{'fitted = false':{_REMARKS_AT}}  # until you give its value instead"


def _path_from(folder: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


def _picked(
    board: Board, nets: Sequence[str], reference: str | None
) -> tuple[list[LikelyRail], list[LikelyRail]]:
    """Return the rails that the spec is for, and the others."""
    for net in nets:
        if net == reference or (is_ground_name(net) and not reference):
            raise InputError(
                f"{net} is the return. Give --net a supply, and --reference its return."
            )
    rails = likely_rails(board, reference, nets)
    if not rails:
        raise InputError(
            "no net looks like a rail. Name one with --net. `modalspice board FILE` lists the nets."
        )
    picked = [rail for net in nets for rail in rails if net in rail.nets] or rails[:1]
    picked = list({rail.net: rail for rail in picked}.values())
    for net in nets:
        if not any(net in rail.nets and (rail.source or rail.loads) for rail in picked):
            raise InputError(
                f"nothing feeds {net} or draws from it, so it is no rail. `modalspice board FILE` "
                "lists the rails, and `modalspice new board` starts a spec for signals."
            )
    returns = {rail.reference for rail in picked}
    if None in returns:
        raise InputError("no net is named as a ground. Name the return, as in --reference COM.")
    if len(returns) > 1:
        raise InputError(
            f"these rails return on {listed(sorted(map(str, returns)))}. Choose one with "
            "--reference, or write a spec for each."
        )
    return picked, [rail for rail in rails if not any(rail is one for one in picked)]


def _warn_of_signals(board: Board, nets: Sequence[str], reference: str) -> None:
    likely = likely_rails(board, reference) if nets else []
    known = {net for rail in likely for net in rail.nets}
    if odd := [net for net in nets if net not in known and not is_supply_name(net)]:
        warn(
            f"{listed(odd)} does not look like a rail, so the spec's source is a guess. For a "
            "signal, start from `modalspice new board` with no file."
        )


def rail_spec(path: Path, nets: Sequence[str], reference: str | None, folder: Path) -> str:
    """Return a spec, to be kept in `folder`, of the rails with these nets or else of the first."""
    board = read_board(path)
    with about(path):
        named = list(dict.fromkeys(map(board.net, nets)))
        rails, others = _picked(board, named, board.net(reference) if reference else None)
        draft = _Draft(board, rails)
        board.require_filled([*draft.nets, draft.reference])
        _warn_of_signals(board, named, draft.reference)
        name = identifier(f"{path.stem}_{rails[0].net.rpartition('/')[2].lstrip('+')}")
        head = draft.head(name, _path_from(folder, path), others)
        text = "\n".join([*head, *draft.regulators(), *draft.parts(), *draft.currents()])
    return text.rstrip("\n") + "\n"
