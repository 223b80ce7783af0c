"""The offer to check some signal nets, between the parts at their ends."""

from collections import Counter
from collections.abc import Sequence

from modalspice.analyses.board.devices import Device
from modalspice.analyses.kicad_plugin.forms import Answers, Field, Job, Offer, file_stem
from modalspice.analyses.kicad_plugin.selection import Selection, described
from modalspice.kinds.board.following import Following
from modalspice.kinds.board.parts import BoardPart
from modalspice.models.errors import InputError
from modalspice.models.routes import MAX_NETS
from modalspice.models.words import listed

_ENDS = ("connector", "chip")  # the sorts of device that are ports unless others are chosen
_NOTE = (
    "Impedance, delay, loss and skew, from the source to each other port. Series parts and "
    "terminations that are no ports are inside the model."
)


def _ends(selection: Selection, parts: Sequence[BoardPart]) -> list[BoardPart]:
    """Return the likely ports among the parts on one signal, with the likeliest source first."""

    def rank(part: BoardPart) -> tuple[bool, bool, int]:
        sort = Device(part).sort
        place = _ENDS.index(sort) if sort in _ENDS else len(_ENDS) + (part.role != "")
        return part.footprint not in selection.parts, not part.fitted and place > 0, place

    ranked = sorted(parts, key=rank)
    devices = [part for part in ranked if not part.role]
    if len(chosen := [part for part in devices if part.footprint in selection.parts]) > 1:
        return chosen
    usual = [p for p in devices if p in chosen or (p.fitted and Device(p).sort in _ENDS)]
    return usual + [p for p in ranked if p not in usual][: max(2 - len(usual), 0)]


def route_offer(selection: Selection, named: Sequence[str]) -> Offer | None:
    """Return the offer for some nets and their mates, or None if they lack ends or are too many."""
    wiring, parts = selection.wiring, selection.with_pairs
    mated = dict.fromkeys(one for net in named for one in parts.pair_of(net) or [net])
    lines = Following(parts, list(mated), (), as_rail=False).lines
    on_lines = {net: parts.on(*line) for net, line in lines.items()}
    if len(lines) > MAX_NETS or not all(len(own) > 1 for own in on_lines.values()):
        return None
    ends = [*dict.fromkeys(part for own in on_lines.values() for part in _ends(selection, own))]
    others = (part for own in on_lines.values() for part in own)
    options = {part.reference: described(part.footprint) for part in (*ends, *others)}
    counts = Counter(net for part in ends for net in part.footprint.nets)
    ground = max(wiring.grounds, key=lambda net: counts[net], default=None)
    nets, ports = list(lines), [part.reference for part in ends]
    is_pair = len(nets) == 2 and parts.are_mates(*nets)
    name = file_stem(selection.file.stem, nets[:1] if is_pair else nets, parts.board.nets, "route")
    fields = [
        Field("source", "Source", ports[0], "choice", options=options, kept=False),
        Field("ports", "Ports", ports, "checks", options=options, kept=False),
        selection.reference_field(ground, [net for line in lines.values() for net in line]),
        Field("fmax", "Up to", "1 GHz", hint="such as 0.5 / rise time"),
    ]

    def job(answers: Answers) -> Job:
        ports = [*dict.fromkeys([answers["source"], *answers["ports"]])]
        if len(ports) < 2:
            raise InputError("A route needs two ends. Tick a port other than the source.")
        keys = {"kind": "board", "name": name, "file": f"../{selection.file.name}"}
        keys |= {"treat_as": "signal", "fmax": answers["fmax"], "reference": answers["reference"]}
        arguments = ["check", selection.path(name, ".toml"), "-o", str(selection.folder)]
        return Job(arguments, {**keys, "nets": nets, "ports": ports, "follow": True})

    return Offer(name, f"Route {listed(nets, 4)}", _NOTE, fields, job)
