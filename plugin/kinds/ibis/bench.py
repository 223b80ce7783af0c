"""Circuits around a buffer's subcircuit, or around those of its cards that make one part of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from modalspice.decks.library import Library
from modalspice.formats.spice.cards import read_cards
from modalspice.generators.cards import GROUND, Card, Instance, Source, Wave
from modalspice.generators.ibis.passives import PACKAGE_STEMS, TERMINATION_STEMS, die_nodes
from modalspice.generators.subcircuit import Subcircuit
from modalspice.models.ibis.buffer import Buffer
from modalspice.ngspice.analyses import Analysis, Dc
from modalspice.ngspice.bench import Bench

VSS = 1.0
"""Volts above node 0, which show any part that is tied to the wrong one."""


@dataclass
class Rig:
    """Instances of the subcircuit `name` in `text`, which share a supply.

    Its `pins` have the buffer's own names. `ends` are those that stand for the legs, in order.
    """

    buffer: Buffer
    name: str
    text: str
    pins: tuple[str, ...]
    ends: Sequence[str]
    cards: list[Card] = field(default_factory=list)

    def hold(self, node: str, volts: float | Wave) -> None:
        """Add a source, named after its node, that holds it at these volts above vss."""
        self.cards.append(Source(f"V{node}", (node, "vss"), volts))

    def place(
        self, tag: str, levels: Mapping[str, float | Wave], enabled: bool = True
    ) -> list[str]:
        """Add an instance with these sources on its inputs, and return the nodes of its ends."""

        def node(pin: str) -> str:
            if pin in self.ends or pin in levels:
                return f"{pin}_{tag}"
            return "one" if pin.startswith("enable") and enabled else pin if pin == "vcc" else "vss"

        self.cards.append(Instance(f"X{tag}", [*map(node, self.pins)], self.name))
        for pin, level in levels.items():
            self.hold(node(pin), level)
        return [node(end) for end in self.ends]

    @property
    def inputs(self) -> list[str]:
        return [pin for pin in self.buffer.pins if pin.startswith("in")]

    def bench(self, analysis: Analysis, saved: Sequence[str] = ()) -> Bench:
        supplies = (
            Source("Vss", ("vss", GROUND), VSS),
            Source("Vcc", ("vcc", "vss"), self.buffer.supply),
            Source("Vone", ("one", "vss"), 1),
        )
        return Bench.around(self.text, [*supplies, *self.cards], analysis, saved=saved)

    def sweep(self, low: float, high: float, span: float) -> Bench:
        """Sweep the node `swept`, with a hundred steps in the `span` of the rails."""
        self.hold("swept", 0)
        return self.bench(Dc("vswept", low, high, span / 100))


class Subject:
    """The text under test. A rig of a part has some of its cards, with the dies' nodes as pins."""

    def __init__(self, buffer: Buffer, library: Subcircuit | Library) -> None:
        self.buffer, self.library = buffer, library
        self._cards: list[list[str]] = []
        depth = 0
        for words in (card.text.split() for card in read_cards(library.text)):
            if depth:
                depth += (words[0].lower() == ".subckt") - (words[0].lower() == ".ends")
                self._cards += [words] * bool(depth)
            elif [word.lower() for word in words[:2]] == [".subckt", library.name.lower()]:
                depth, self._spelt = 1, dict(zip(buffer.pins, words[2:], strict=False))
        nodes = {node.lower() for words in self._cards for node in words[1:3]}
        self.dies = [
            die if die in nodes else leg.pad
            for die, leg in zip(die_nodes(buffer), buffer.legs, strict=True)
        ]

    def whole(self) -> Rig:
        pads = [pad for pad, _ in self.buffer.ports]
        return Rig(self.buffer, self.library.name, self.library.text, self.buffer.pins, pads)

    def part(self, ends: list[str], stems: tuple[str, ...], letters: str = "") -> Rig:
        """Keep the cards whose names have one of the stems, or with no stems all that have none.

        Cards of the `letters` are left out.
        """

        def is_kept(name: str) -> bool:
            has_stem = name[1:].startswith(stems or PACKAGE_STEMS + TERMINATION_STEMS)
            return name[0] == "." or (has_stem == bool(stems) and name[0] not in letters)

        name = f"{self.library.name}_part"
        others = (pin for pin in self.buffer.pins if not pin.startswith("pad"))
        pins = tuple(dict.fromkeys([*ends, *others]))
        lines = [
            self.library.text,
            f".subckt {name} {' '.join(self._spelt.get(pin, pin) for pin in pins)}",
            *(" ".join(words) for words in self._cards if is_kept(words[0].lower())),
            ".ends",
        ]
        return Rig(self.buffer, name, "\n".join(lines), pins, ends)

    def bare(self) -> Rig:
        """Return the dies alone, as the file's tables describe them."""
        is_bare = not (self.buffer.package or self.buffer.terminations)
        return self.whole() if is_bare else self.part(self.dies, ())
