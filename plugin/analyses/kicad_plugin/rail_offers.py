"""A rail's two offers: its drops at DC alone, and those with |Z|."""

import glob
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from modalspice.analyses.board.rails import LikelyRail, Load
from modalspice.analyses.board.starter import rail_spec
from modalspice.analyses.kicad_plugin.forms import Answers, Field, Job, Offer, file_stem, filled
from modalspice.analyses.kicad_plugin.selection import Selection, described
from modalspice.kinds.board.part_values import EXAMPLES
from modalspice.kinds.board.parts import BoardPart
from modalspice.kinds.board.ports import MAX_RAIL_PORTS
from modalspice.kinds.board.recognition import kind_of
from modalspice.models.account import silently
from modalspice.models.errors import InputError
from modalspice.models.words import listed

_FOUND = "found"  # the choice of the source that the board suggests
_CURRENTS = (
    "The source and the loads are guessed from the board. An empty load draws nothing. If all are "
    "empty, each draws 1 A."
)


@dataclass(frozen=True)
class _Rail:
    selection: Selection
    rail: LikelyRail

    @cached_property
    def name(self) -> str:
        own = self.selection
        return file_stem(own.file.stem, [self.rail.net], own.board.nets, "rail")

    @cached_property
    def loads(self) -> dict[str, Load]:
        return {f"{load.part.reference} on {load.net}": load for load in self.rail.loads}

    @cached_property
    def _unread(self) -> dict[str, list[BoardPart]]:
        """The parts whose value cannot be read, with one key for all that are alike."""
        wiring, found = self.selection.wiring, dict[str, list[BoardPart]]()
        for part in wiring.parts.on(*self.rail.nets):
            own = part.footprint
            if part.fitted and part.unread and own.nets <= {*self.rail.nets, *wiring.grounds}:
                found.setdefault(f"{kind_of(own)} {own.value} {own.package}", []).append(part)
        return found

    def _value_fields(self, with_impedance: bool) -> Iterator[Field]:
        for key, parts in self._unread.items():
            names, own = listed([part.reference for part in parts], 3), parts[0].footprint
            if with_impedance or kind_of(own) != "capacitor":
                hint = f"{own.value[:20]!r} cannot be read. Such as {EXAMPLES[kind_of(own)]}"
                yield Field(key, f"Value of {names}", hint=hint)

    def _part_tables(self, drafted: list[dict[str, Any]], answers: Answers) -> Iterator[object]:
        """Yield the starter's jumpers and shunts, and the values given in place of its guesses."""
        yield from (one for one in drafted if "value" not in one and one.get("fitted", True))
        for key, parts in self._unread.items():
            for match in (glob.escape(part.reference) for part in parts):
                if key not in answers:  # a capacitor, which carries nothing at DC
                    yield {"match": match, "fitted": False}
                elif answers[key].strip():
                    yield {"match": match, "value": answers[key]}

    def _label(self, load: Load) -> str:
        return described(load.part.footprint) + f" on {load.net}" * (len(self.rail.nets) > 1)

    def fields(self, with_impedance: bool) -> list[Field]:
        rail, source = self.rail, self.rail.source
        sources = {_FOUND: described(source.part.footprint)} if source else {}
        sources |= {key: self._label(load) for key, load in self.loads.items()}
        volts = "" if rail.volts is None else f"{rail.volts:g} V"
        of_impedance = [
            Field("fmax", "|Z| up to", "100 MHz"),
            Field("target_impedance", "Target for |Z|", hint="optional, such as 100 mohm"),
        ]
        return [
            Field("source", "Source", _FOUND * bool(source), "choice", options=sources),
            Field("voltage", "Voltage", volts, hint="optional, such as 3.3 V"),
            self.selection.reference_field(rail.reference, rail.nets),
            *(of_impedance if with_impedance else ()),
            *self._value_fields(with_impedance),
            Field("max_drop", "Allowed drop", hint="optional, such as 3 %"),
            *(
                Field(key, f"Load {self._label(load)}", hint="such as 300 mA")
                for key, load in self.loads.items()
            ),
        ]

    def _place(self, load: Load) -> str:
        """Name a part, or its pad where it is on several of the rail's nets or feeds itself."""
        part, source = load.part, self.rail.source
        is_alone = len(part.footprint.nets & {*self.rail.nets}) == 1
        is_clear = is_alone and not (source and source.part is part)
        return part.reference if is_clear else f"{part.reference}.{load.pads[0].number}"

    def _load_table(self, load: Load, current: str) -> dict[str, str]:
        source = self.rail.source
        feeds_itself = source and source.part is load.part and source.pad.net == load.net
        at = self._place(load) if feeds_itself else load.part.reference
        return {"at": at, "net": load.net, "current": current}

    def _feeding(self, keys: dict[str, Any], answers: Answers) -> None:
        """Put the chosen source into the starter's keys, as the regulator and the first port."""
        if load := self.loads.get(answers["source"]):
            keys["regulator"] = [{"at": self._place(load)}]
            others = keys["ports"][bool(self.rail.source) :]
            if load.part.reference in others:
                first = others.pop(others.index(load.part.reference))
            else:
                first = self._place(load)
            keys["ports"] = [*dict.fromkeys([first, *others])][:MAX_RAIL_PORTS]
        elif "regulator" not in keys:
            raise InputError(
                "The source shares its reference with another part. Annotate the board."
            )
        keys["regulator"][0].pop("voltage", None)
        keys["regulator"][0] |= filled(answers, "voltage")

    def job(self, with_impedance: bool, answers: Answers) -> Job:
        own = self.selection
        with silently():  # it warns of what the form has asked for
            starter = rail_spec(own.file, [self.rail.net], answers["reference"], own.folder)
        keys = tomllib.loads(starter)
        keys["part"] = list(self._part_tables(keys.get("part", []), answers))
        self._feeding(keys, answers)
        currents = filled(answers, *(key for key in self.loads if key != answers["source"]))
        keys["load"] = [self._load_table(self.loads[key], text) for key, text in currents.items()]
        keys |= filled(answers, "max_drop") | {"name": self.name.removesuffix("_rail")}
        if "max_drop" in keys and not currents:
            raise InputError("An allowed drop needs the loads' currents. Fill in at least one.")
        spec = own.path(self.name, ".toml")
        if not with_impedance:
            return Job(["rail", spec, "--dc", "-o", own.path(self.name, "_drop.html")], keys)
        keys |= {"fmax": answers["fmax"]} | filled(answers, "target_impedance")
        return Job(["rail", spec, "-o", own.path(self.name, ".html")], keys)


def rail_offers(selection: Selection, rail: LikelyRail) -> list[Offer]:
    own = _Rail(selection, rail)
    title = f"Rail {rail.net}" + (f", with {listed(rail.nets[1:], 2)}" if rail.nets[1:] else "")
    with_ohms = (
        "The source and the loads are guessed from the board. |Z| needs no currents. With any, the "
        "drops at DC are solved too."
    )
    return [
        Offer(own.name, f"{title}: {what}", note, own.fields(ohms), partial(own.job, ohms))
        for what, note, ohms in [("drop at DC", _CURRENTS, False), ("impedance", with_ohms, True)]
    ]
