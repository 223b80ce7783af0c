"""The offer of a loop, through the selected parts or those that switch a selected net."""

from collections.abc import Iterator, Sequence

from modalspice.analyses.kicad_plugin.forms import Answers, Field, Job, Offer, file_stem, filled
from modalspice.analyses.kicad_plugin.selection import Selection, described
from modalspice.analyses.loop.pads import Through
from modalspice.analyses.loop.reading import MOST_THROUGH
from modalspice.kinds.board.parts import BoardPart
from modalspice.kinds.board.recognition import Way
from modalspice.models.words import listed

_POWER_PAD = 1e-6  # m² of a transistor's pads on a net, above those of a SOT-23
_MOST_WAYS = 60  # pairs of one part's pads that a list can show
_NOTE = (
    "These parts are shorted, and the board's capacitors close the loop. The parts' own packages "
    "are not in the answer."
)


def switches_of(selection: Selection, net: str) -> list[BoardPart]:
    """Return the parts that commutate at a converter's or a bridge's switch node, or none."""
    wiring = selection.wiring
    transistors = [one for one in wiring.of_sort(net, "transistor") if net in one.channel]
    large = [one for one in transistors if one.area_on(net) > _POWER_PAD]
    is_bridge = large[1:] and net not in wiring.supplies
    if not (net in wiring.switch_nodes or is_bridge):
        return []
    drivers = transistors or wiring.of_sort(net, "chip")
    diodes = [] if transistors[1:] else wiring.of_sort(net, "diode")
    return [one.part for one in (*drivers, *diodes)]


def is_switching(selection: Selection, part: BoardPart) -> bool:
    """Tell a transistor, a diode, or a regulator with its switches inside."""
    switches = (one for net in part.footprint.nets for one in switches_of(selection, net))
    return Through(part).is_switch or part in switches


def _pad_fields(selection: Selection, parts: Sequence[BoardPart]) -> Iterator[Field]:
    """Yield the choice of two pads for each part that has several. Two selected pads are chosen."""

    def label(way: Way) -> str:
        return " to ".join(f"{pads[0].number} ({pads[0].net})" for pads in way)

    for part in parts:
        through = Through(part)
        picked = [pad for pad in selection.pads if pad in part.footprint.pads]
        stated: list[Way] = [((picked[0],), (picked[1],))] if len(picked) == 2 else []
        listable = through.ways if 1 < len(through.ways) <= _MOST_WAYS else []
        ways = {
            through.option(way).removeprefix("--through "): label(way)
            for way in (*stated, *listable)
        }
        if ways:
            key, value = f"pads of {part.reference}", next(iter(ways)) if stated else part.reference
            options = {part.reference: "Those that close the likeliest loop"} | ways
            name = f"Pads of {described(part.footprint)}"
            yield Field(key, name, value, "choice", options=options, kept=False)


def loop_offer(selection: Selection, parts: Sequence[BoardPart]) -> Offer | None:
    if not 0 < len(parts) <= MOST_THROUGH:
        return None
    references = [part.reference for part in parts]
    others = (part.reference for part in selection.board.footprints)
    name = file_stem(selection.file.stem, references, others, "loop")
    fields = [
        *_pad_fields(selection, parts),
        Field("at", "Frequency", "100 MHz"),
        Field("capacitance", "Open switch's capacitance", hint="optional, such as 300 pF"),
    ]

    def job(answers: Answers) -> Job:
        # After an =, no name is taken for an option.
        through = [f"--through={answers.get(f'pads of {one}', one)}" for one in references]
        values = [f"--{key}={text}" for key, text in filled(answers, "at", "capacitance").items()]
        files = ["--parts", selection.path(name, ".toml"), "-o", selection.path(name, ".html")]
        return Job(["loop", str(selection.file), *through, *values, *files], {})

    return Offer(name, f"Loop through {listed(references, 6)}", _NOTE, fields, job)
