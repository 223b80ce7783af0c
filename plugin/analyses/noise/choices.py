"""From a [noise] table to a whole setup, with a default for every key."""

from modalspice.kinds.line.noise_keys import MATCHED, NAME_A_PAIR, EndTable, NoiseTable
from modalspice.models.arrays import diagonal
from modalspice.models.circuits.parts import SeriesRlc
from modalspice.models.errors import InputError
from modalspice.models.lines.layout import INFINITY
from modalspice.models.noise.along import AnyLine, end_impedances
from modalspice.models.noise.bounces import CROSSINGS
from modalspice.models.noise.ends import End, Load, Pulse, Setup
from modalspice.models.noise.modes import Roles
from modalspice.models.words import engineering

MAX_CONDUCTORS = 32
MAX_EDGES = 1000
_GROUND_NAMES = ("g", "gnd", "ground", "earth", "pe", "shield", "drain")


def refers_to_infinity(line: AnyLine) -> bool:
    return line.layout is not None and line.layout.reference == INFINITY


def _terminal(key: str, name: str, names: tuple[str, ...]) -> int:
    """Find a terminal by its name, or else by its number. The reference is also 0."""
    if name in names:
        return names.index(name)
    known = {str(k): k - 1 for k in range(1, len(names))}
    known |= dict.fromkeys(("0", "reference"), len(names) - 1)
    known |= {each.lower(): k for k, each in enumerate(names)}
    if name.lower() not in known:
        raise InputError(f"noise.{key}: there is no {name[:40]!r}. Use {', '.join(names)}.")
    return known[name.lower()]


def _wires_of(pair: tuple[str, ...], names: tuple[str, ...]) -> tuple[str, ...]:
    """Return a pair's two wires. A single name is that of a twisted pair."""
    wires = pair if len(pair) == 2 else tuple(f"{pair[0]}_{side}" for side in "ab")
    if len(pair) == 1 and not {wire.lower() for wire in wires} <= {n.lower() for n in names}:
        raise InputError(f"noise.pair: {NAME_A_PAIR}")
    return wires


def _usual_pair(line: AnyLine, names: tuple[str, ...], ground: int | None) -> list[int]:
    """Return the first twisted pair, or the first two conductors that are no shield or ground."""
    layout, n = line.layout, line.conductors
    free = [k for k in range(n) if k != ground] + [n]
    for twist in layout.drawing.twists if layout and layout.drawing else ():
        wires = [names.index(name) for name in _wires_of((twist.name,), names)]
        if ground not in wires:
            return wires

    def unlikely(k: int) -> tuple[bool, ...]:
        return k == n, names[k].lower() in _GROUND_NAMES, bool(layout and k in layout.within)

    return sorted(sorted(free, key=unlikely)[:2])


def _roles(line: AnyLine, table: NoiseTable) -> Roles:
    n, layout = line.conductors, line.layout
    if not 2 <= n <= MAX_CONDUCTORS:
        remedy = 'For a twin line or a coax alone, draw it with reference = "infinity".'
        raise InputError(
            f"noise takes 2 to {MAX_CONDUCTORS} conductors besides the reference, and this line "
            f"has {n}. {remedy if n < 2 else 'Keep the pair and its neighbours.'}"
        )
    numbers = (*map(str, range(1, n + 1)), "reference")
    names = (*layout.names, layout.reference) if layout else numbers
    ground = None if table.ground is None else _terminal("ground", table.ground, names)
    named = [k for k in range(n) if names[k].lower() in _GROUND_NAMES]
    if table.pair:
        plus, minus = (_terminal("pair", name, names) for name in _wires_of(table.pair, names))
    else:
        plus, minus = _usual_pair(line, names, ground)
    if ground is None:
        shields = [layout.within[k] for k in (plus, minus) if k < n] if layout else []
        wires = [*named, *range(n)] if refers_to_infinity(line) else []
        candidates = (*shields, *wires, n, *named, *range(n))
        ground = next(k for k in candidates if k is not None and k not in (plus, minus))
    if len({plus, minus, ground}) < 3 or (refers_to_infinity(line) and n in (plus, minus)):
        raise InputError(
            f"noise: the pair is {names[plus]} and {names[minus]}, and its ground is "
            f"{names[ground]}. Name two different conductors, and a ground that is neither."
        )
    return Roles(names, plus, minus, ground)


def _end(line: AnyLine, roles: Roles, key: str, table: EndTable, impedance: list[float]) -> End:
    """Fill in an end's defaults. `impedance` is that of the normal and the common mode."""
    usual: Load = (SeriesRlc(line.z0),)
    floating = refers_to_infinity(line)
    grounded = key == "near" and not (floating and roles.ground == roles.reference)
    try:
        if not roles.others:
            table.refuse("to a line with no conductor besides the pair and its ground", "others")
        if not roles.has_antenna:
            table.refuse("where the reference is the ground or one of the pair", "bond")
    except InputError as error:
        raise InputError(f"noise.{key}.{error}") from None

    def chosen(given: Load | str | None, default: Load | str, match: float = 0.0) -> Load:
        load = default if given is None else given
        return (SeriesRlc(match),) if isinstance(load, str) else load

    return End(
        chosen(table.across, MATCHED if key == "far" else (), impedance[0]),
        chosen(table.plus, usual * grounded, 2 * impedance[1]),
        chosen(table.minus, usual * grounded, 2 * impedance[1]),
        chosen(table.others, usual),
        chosen(table.bond, () if floating else (SeriesRlc(),)),
    )


def setup_for(line: AnyLine, table: NoiseTable) -> Setup:
    roles, delay = _roles(line, table), line.delays[1]
    rise = table.rise or (max(2 / line.fmax, delay / 20) if line.fmax else delay / 5)
    pulse = Pulse(table.amplitude, rise, rise if table.width is None else table.width)
    stop = table.stop or CROSSINGS * delay + 2 * pulse.duration
    if not rise + delay <= stop <= MAX_EDGES * rise:
        raise InputError(
            f"noise: the run stops at {engineering(stop, 's')}, but with an edge of "
            f"{engineering(rise, 's')} and a delay of {engineering(delay, 's')} it must last from "
            f"an edge and a crossing to {MAX_EDGES:,} edges. Change noise.stop or noise.rise."
        )
    plus, minus, ground = (roles.names[k] for k in (roles.plus, roles.minus, roles.ground))
    table.if_missing("pair", f"The pair is {plus} and {minus}")
    table.if_missing("ground", f"The pair's ground is {ground}")
    table.if_missing("rise", f"The edges take {engineering(rise, 's')}")
    table.if_missing("near", f"The near end has its usual loads of {line.z0:g} Ω")
    table.if_missing("far", "The far end is matched across the pair")
    own = diagonal(roles.impedance(end_impedances(line, pulse)).real).tolist()
    near = _end(line, roles, "near", table.near or EndTable(), own[0])
    far = _end(line, roles, "far", table.far or EndTable(), own[1])
    if SeriesRlc() in near.across or (SeriesRlc() in near.plus and SeriesRlc() in near.minus):
        raise InputError("noise.near shorts the source, so no pulse starts. Open one of its loads.")
    return Setup(roles, near, far, table.source or SeriesRlc(line.z0), pulse, stop)
