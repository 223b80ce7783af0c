"""A rail's capacitor sites, and the values that each may take."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import cached_property, partial
from typing import Annotated, Self

from pydantic import BeforeValidator, model_validator

from modalspice.kinds.board import bias
from modalspice.kinds.board.following import Following
from modalspice.kinds.board.markings import markings
from modalspice.kinds.board.part_tables import OF_A_FILE, PartKeys
from modalspice.kinds.board.part_values import amount
from modalspice.kinds.board.parts import BoardPart
from modalspice.kinds.board.recognition import kind_of, numbered
from modalspice.models.boards import packages
from modalspice.models.boards.board import Footprint
from modalspice.models.boards.ceramics import STABLE
from modalspice.models.boards.sites import HEADROOM, Duty, Fitting, Offer, Site, usual_values
from modalspice.models.copper.layout import Layout, Mounted, Pad
from modalspice.models.errors import InputError, about
from modalspice.models.words import engineering, listed
from modalspice.spec.forms import NAME, as_typed, takes
from modalspice.spec.materials import tables
from modalspice.spec.schema import KeyTable, Spec, list_of

_MOST_VALUES, _MOST_TABLES = 40, 200
_LARGEST_BARE = 1e-2  # farads. A larger number with no unit is more likely microfarads
_UNSTATED_VOLTS = 5.0
_BY_A_PIN, _BY_A_CHIP = 5e-3, 15e-3  # metres within which a capacitor is a pin's own, or a chip's

Value = tuple[float, str]
"""Nominal farads, and the text that a [[part]] table has for them."""


def _written(farads: float) -> Value:
    return farads, engineering(farads, "F", 6).replace("µ", "u")


def _farads(value: object) -> float | None:
    found = amount(value, ("F",))
    return found and float(f"{found[0]:.6g}")


@takes(as_typed("F"))
def _value(value: object) -> Value:
    farads = _farads(value)
    if not farads or (farads > _LARGEST_BARE and not isinstance(value, str)):
        raise InputError(
            f'{str(value)[:40]!r} is no capacitance. Write it as in "100 nF" or "4u7".'
        )
    return (farads, value.strip()) if isinstance(value, str) else _written(farads)


@takes(NAME)
def _package_name(value: object) -> str:
    return f"{value:04}" if isinstance(value, int) else str(value).strip()


def _is_a_chip(part: BoardPart) -> bool:
    """Tell a ceramic chip from a polarised or a film capacitor, and from one with leads."""
    own = part.footprint
    dielectric = bias.stated(own, part.keys, None).dielectric or packages.family(own)
    doubtful = any(one.ceramic is None for one in part.under_bias)
    return not (dielectric in ("film", *packages.POLARISED) or packages.has_leads(own) or doubtful)


def _package(part: BoardPart) -> str:
    own = part.footprint
    return packages.chip(own).code if _is_a_chip(part) else own.package.rpartition(":")[2]


class ChoiceKeys(KeyTable):
    package: Annotated[str | None, BeforeValidator(_package_name)] = None
    """The capacitors that this table is for, by their package, such as "0402". The default is
    all."""
    match: Annotated[str | None, BeforeValidator(str)] = None
    """The capacitors that this table is for, by a reference, a pattern such as "C1*", or a value.
    The default is all."""
    values: Annotated[tuple[Value, ...] | None, list_of(_value, _MOST_VALUES)] = None
    """The values that they may be given, as in ["100 nF", "4u7"]. The default for a ceramic chip is
    those on sale in its size."""
    keep: bool | None = None
    """With true they stay as they are. With false they may be taken off, even those that would be
    kept for a chip or as bulk."""

    @model_validator(mode="after")
    def _require_one_rule(self) -> Self:
        if self.values is None and self.keep is None:
            raise InputError('give values = ["100 nF", "1 uF"], or keep = true.')
        if self.keep:
            self.refuse("beside keep = true", "values")
        return self

    def _has_package(self, part: BoardPart) -> bool:
        """A size is that of the pads, since 0603 in a name may be metric."""
        wanted, own = (self.package or "*").lower(), part.footprint
        if re.fullmatch("[0-9]+", wanted) and _is_a_chip(part):
            return wanted == _package(part)
        family = bias.stated(own, part.keys, None).dielectric or packages.family(own) or ""
        names = own.package, own.package.rpartition(":")[2], family
        return any(fnmatchcase(name.lower(), wanted) for name in names)

    def picks(self, parts: Sequence[BoardPart]) -> list[BoardPart]:
        named = PartKeys(match=self.match or "*").picks([part.footprint for part in parts])
        return [part for part in parts if part.footprint in named and self._has_package(part)]


def _distance(part: Mounted, pads: Sequence[Pad]) -> float:
    own = part.ends[0]
    apart = (math.dist(a.at, b.at) for a in own for b in pads if a.net == b.net)
    return min(apart, default=math.inf)


@dataclass(frozen=True, eq=False)
class _Sites:
    """The capacitors between a rail and its reference, each with its branch."""

    found: Following
    layout: Layout
    choices: Sequence[ChoiceKeys]
    branches: dict[BoardPart, Mounted]

    @cached_property
    def _rules(self) -> dict[BoardPart, dict[str, object]]:
        """What the tables say of each site. Later tables prevail."""
        rules: dict[BoardPart, dict[str, object]] = defaultdict(dict)
        parts, sizes = [*self.branches], {*map(_package, self.branches)}
        for number, table in enumerate(self.choices, 1):
            picked = table.picks(parts)
            unused_size = not table.match and table.package in [s.code for s in packages.SIZES]
            if not (picked or unused_size):
                raise InputError(
                    f"choice[{number}] picks no capacitor between the rail and its reference. "
                    f"Those are {listed([part.reference for part in parts])}, in the packages "
                    f"{listed(sorted(sizes))}."
                )
            for part in picked:
                if table.values is not None:
                    rules[part]["values"] = table.values
                    if table.match and rules[part].get("keep"):
                        del rules[part]["keep"]
                if table.keep is not None:
                    rules[part]["keep"] = table.keep
        return rules

    @cached_property
    def _duties(self) -> dict[BoardPart, list[Duty]]:
        """The chips and regulators that each fitted capacitor serves."""
        fitted = {part: branch for part, branch in self.branches.items() if part.fitted}
        duties: dict[BoardPart, list[Duty]] = defaultdict(list)

        def near(pads: Sequence[Pad], metres: float) -> list[BoardPart]:
            apart = {part: _distance(branch, pads) for part, branch in fitted.items()}
            return sorted((part for part in apart if apart[part] <= metres), key=apart.__getitem__)

        parts, (*nets, reference) = self.found.parts, self.layout.nets
        sources = {one.ends[0][0]: one.ends[0] for one in self.layout.parts if one.is_regulator}
        for chip in (part for part in parts.on(*nets) if part.fitted):
            own = chip.footprint
            is_chip = len(numbered(own)) > 2 and reference in own.nets and not chip.role
            for pads in (sources[pad] for pad in own.pads if pad in sources):
                if (is_chip or kind_of(own) == "inductor") and (some := near(pads, _BY_A_CHIP)):
                    largest = min(some, key=lambda part: fitted[part].impedance.elastance)
                    duties[largest].append(Duty(chip.reference, pads, is_output=True))
            for pads in (own.pads_on(net) for net in nets if is_chip):
                for part in near(pads, _BY_A_CHIP)[:1]:
                    duties[part].append(Duty(chip.reference, pads))
                for pad in pads:
                    for part in near([pad], _BY_A_PIN)[:1]:
                        duties[part].append(Duty(chip.reference, (pad,)))
        return duties

    def _usual(self, part: BoardPart) -> tuple[list[Value], str]:
        """Return a site's default list, and what that takes for granted."""
        if "file" in part.keys:
            return [], "A capacitor with a file gets no other value, unless a [[choice]] lists one."
        if not _is_a_chip(part) or part.keys.get("dielectric") in STABLE:
            return [], "Only ceramic chips get other values, unless a [[choice]] lists some."
        net = self.branches[part].ends[0][0].net
        stated = abs(self.found.parts.volts.get(net, 0.0))
        volts = stated or markings(net.rpartition("/")[2]).rating or _UNSTATED_VOLTS
        rating = max(HEADROOM * volts, part.keys.get("rating", 0.0))
        said = f"New values on {net} are those on sale in each size for a rail of {volts:g} V."
        if not stated:
            said += (
                " They are not derated, though the largest keep under half their value at 3.3 V. "
                "Give the [[regulator]] its voltage."
            )
        return [*map(_written, usual_values(_package(part), rating))], said

    def _rated(self, part: BoardPart, values: Sequence[Value]) -> tuple[list[Value], str]:
        """Return those of a stated list that can take the site's bias, and a word on the others."""
        volts = self.found.parts.across(self.branches[part].ends) or 0.0
        weak = [text for _, text in values if (markings(text).rating or math.inf) < volts]
        said = f"These values are rated under {volts:g} V, and are not used there: {listed(weak)}."
        return [value for value in values if value[1] not in weak], said * bool(weak)

    def _fitting(self, part: BoardPart, farads: float, text: str) -> Fitting:
        """Return the part as a later [[part]] table with this value would make it."""
        keys = {key: value for key, value in part.keys.items() if key not in OF_A_FILE}
        (model,) = replace(part, keys=keys | {"value": text}).models
        assert isinstance(model, Mounted)
        return Fitting(farads, text, replace(model, ends=self.branches[part].ends))

    def offer(self, part: BoardPart) -> Offer:
        rule, branch = self._rules[part], self.branches[part]
        stated = rule.get("values")
        values, said = (
            self._rated(part, stated) if isinstance(stated, Sequence) else self._usual(part)
        )
        given = _farads(part.keys.get("value", part.footprint.value))
        farads = given or float(f"{1 / branch.impedance.elastance:.2g}")
        fittings = [Fitting(farads, None, branch)]
        taken = set() if part.unread else {farads}
        with about("choice"):
            fittings += [
                self._fitting(part, *value)
                for value in dict(values).items()
                if value[0] not in taken
            ]
        is_free, is_bulk = rule.get("keep") is False, not _is_a_chip(part) and stated is None
        bulk = "Capacitors that are no ceramic chips stay fitted, since they may hold the rail up."
        carried = "An esr or esl from a [[part]] table also holds for that part's new value."
        return Offer(
            _package(part),
            tuple(fittings),
            may_be_empty=is_free or not is_bulk,
            is_kept=bool(rule.get("keep")),
            unread=bool(part.unread),
            duties=() if is_free else tuple(self._duties[part]),
            assumptions=(
                said,
                bulk * (is_bulk and part.fitted and not is_free),
                carried * bool(fittings[1:] and part.keys.keys() & {"esr", "esl"}),
            ),
        )


def _capacitors(found: Following, layout: Layout) -> Iterator[tuple[BoardPart, Mounted]]:
    """Yield those that are one branch to the reference, and that a table can name alone."""
    *nets, reference = layout.nets
    footprints: Sequence[Footprint] = found.parts.board.footprints
    counts = Counter(own.reference.strip().lower() for own in footprints)
    branches = {one.reference: one for one in layout.every_part if not one.is_regulator}
    for part in found.parts.on(*nets):
        own, branch = part.footprint, branches.get(part.reference)
        if (
            branch
            and branch.impedance.elastance
            and branch.ends[1][0].net == reference
            and kind_of(own) == "capacitor"
            and counts[own.reference.lower()] == 1
        ):
            yield part, branch


class SiteKeys(Spec):
    choice: Annotated[tuple[ChoiceKeys, ...], tables(_MOST_TABLES)] = ()
    """For `rail --optimise`: the values that some capacitors may take, or that they stay. Later
    tables prevail."""

    def sites(self, found: Following, layout: Layout) -> list[Site]:
        every = _Sites(found, layout, self.choice, dict(_capacitors(found, layout)))
        return [Site(part.reference, partial(every.offer, part)) for part in every.branches]
