"""Chooses the pads of each named part, among those by which the board closes a loop."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product

from modalspice.analyses.loop.closing import Gap, Pair, Passives, steps_of
from modalspice.analyses.loop.pads import LARGER, Through, area, is_coil, is_for_power, narrowed
from modalspice.kinds.board.recognition import Way, kind_of
from modalspice.models.errors import InputError

_MOST_TRIED = 20_000  # combinations of ways
_MOST_OFFERED = 4
_BULKIER = 4.0  # the ratio of two capacitances that tells a supply from a bias or a bootstrap


def pair_of(way: Way) -> Pair:
    first, second = sorted(pads[0].net for pads in way)
    return first, second


@dataclass(frozen=True, eq=False)
class Course:
    """The way through each part, and the gaps between them."""

    ways: dict[Through, Way]
    gaps: list[Gap]

    @property
    def steps(self) -> list[Pair]:
        return steps_of(self.gaps)

    @property
    def gated(self) -> list[Through]:
        """The transistors that it enters by the gate."""
        return [one for one, way in self.ways.items() if one.gate in way]

    @property
    def returns_by_sources(self) -> bool:
        return all(set(self.ways[one]) & set(one.sources) for one in self.gated)

    def options(self, parts: Sequence[Through]) -> str:
        """Return the options that state these parts' ways, and their nets."""
        nets = ", ".join(" to ".join(pair_of(self.ways[one])) for one in parts)
        return f"{' '.join(one.option(self.ways[one]) for one in parts)} ({nets})"


def gaps_of(ways: Sequence[Way], passives: Passives) -> list[Gap] | None:
    """Return what closes a loop through these ways. Those between the same nets count as one."""
    pairs = list(dict.fromkeys(map(pair_of, ways)))
    if any(near == far for near, far in pairs):  # its own copper leads round
        return [] if len(ways) == 1 else None
    gaps = passives.gaps(pairs)
    return [] if gaps is None and len(ways) > len(pairs) == 1 else gaps


def _courses(parts: Sequence[Through], passives: Passives) -> Iterator[Course]:
    def usable(one: Through) -> list[Way]:
        others = [other for other in parts if other is not one]
        met = {net for other in others for net in other.part.footprint.nets}
        live = {net for net in one.part.footprint.nets if len(passives.ways_from(net, ())) > 1}
        is_driven = not all(other.is_passive for other in others)
        return narrowed(
            one.ways,
            lambda way: is_driven or one.gate not in way,
            lambda way: {*pair_of(way)} <= met | live,
        )

    choices = [usable(one) for one in parts]
    if math.prod(map(len, choices)) > _MOST_TRIED:
        one, most = max(zip(parts, choices, strict=True), key=lambda own: len(own[1]))
        raise InputError(
            f"{one.reference} has too many pads to choose from. Name two, as in "
            f"{one.option(most[0])}."
        )
    for ways in product(*choices):
        if (gaps := gaps_of(ways, passives)) is not None:
            yield Course(dict(zip(parts, ways, strict=True)), gaps)


def _best(courses: list[Course], merit: Callable[[Course], float], lead: float = 1) -> list[Course]:
    """Keep all but those that another surpasses by the ratio `lead`."""
    top = max(map(merit, courses))
    return [course for course in courses if lead * merit(course) >= top]


def _shortest(courses: list[Course]) -> list[Course]:
    return _best(courses, lambda course: -len(course.steps))


def _quiet_nets(chip: Through, passives: Passives) -> set[str]:
    """Return the nets behind a regulator's coil, as a buck's output is. No edge reaches them."""
    nets = chip.part.footprint.nets
    coils = (part.footprint.nets for part in chip.part.among.on(*nets) if is_coil(part))
    return {max(sorted(ends), key=passives.farads) for ends in coils if ends <= nets}


def _commutating(courses: list[Course], passives: Passives) -> list[Course]:
    """Narrow the courses to those that a switch's load current is likeliest to take."""
    parts = list(courses[0].ways)
    chips = [one for one in parts if not (one.is_switch or one.is_passive)]
    named = sum(kind_of(one.part.footprint) == "capacitor" for one in parts)
    quiet = {chip: _quiet_nets(chip, passives) for chip in chips}
    unsure = [one for one in parts if len(one.ways) > 1]

    def capacitances(course: Course) -> list[float]:
        return [farads for step in course.steps if (farads := passives.farads(*step))]

    def power_ways(course: Course) -> int:
        return sum(all(map(is_for_power, course.ways[one])) for one in unsure)

    def pad_areas(course: Course) -> float:
        return math.prod(min(map(area, course.ways[one])) for one in unsure)

    courses = narrowed(
        courses,
        lambda course: not course.gated,
        lambda course: course.returns_by_sources,
        lambda course: len(chips) > 1 or named or capacitances(course),
        lambda course: all(quiet[chip].isdisjoint(pair_of(course.ways[chip])) for chip in chips),
    )
    courses = _best(courses, lambda course: -len(capacitances(course)))
    courses = _best(_best(courses, power_ways), pad_areas, LARGER)
    if power_ways(courses[0]) < len(unsure):  # or each is a power loop, as in a buck-boost
        courses = _best(courses, lambda course: min(capacitances(course), default=0), _BULKIER)
    return _shortest(courses)


def _likeliest(courses: list[Course], passives: Passives) -> list[Course]:
    """A transistor with its driver has its gate loop. Anything else commutates."""
    parts = list(courses[0].ways)
    transistors = [one for one in parts if one.is_transistor]
    is_driven = not all(one.is_switch or one.is_passive for one in parts)

    def conducts(step: Pair) -> bool:
        return not all(branch.impedance.elastance for branch in passives.between(*step))

    driving = [c for c in courses if c.gated == transistors and all(map(conducts, c.steps))]
    if is_driven and transistors and driving:
        return _shortest(narrowed(driving, lambda course: course.returns_by_sources))
    if is_driven and any(not (one.gate or one.stated) for one in transistors):
        return courses
    return _commutating(courses, passives)


def choose(parts: Sequence[Through], passives: Passives) -> Course | None:
    """Return the course of the loop through some parts, or None if the board closes none."""
    if not (courses := list(_courses(parts, passives))):
        return None
    first, *others = _likeliest(courses, passives)
    if not others:
        return first
    unsure = [one for one in parts if any(c.ways[one] != first.ways[one] for c in others)]
    offers = [course.options(unsure) for course in [first, *others][:_MOST_OFFERED]]
    raise InputError(
        f"the board closes {1 + len(others)} loops through "
        f"{' and '.join(one.reference for one in unsure)}. Name the pads of yours, as in "
        f"{' or '.join(offers)}."
    )
