"""Independent sources, with the defaults that differ between simulators written out."""

import math
import re

from modalspice.decks.stimuli import WAVEFORMS, Groups, groups_of
from modalspice.decks.translation.formulas import bare, braced, value
from modalspice.decks.translation.passives import with_parasitics
from modalspice.decks.translation.reading import RATINGS, Reading, card
from modalspice.formats.spice.cards import assignments, first_value, words, words_and_keys
from modalspice.formats.spice.numbers import number_of
from modalspice.formats.spice.trees import parse
from modalspice.models.errors import InputError

_KEYS = ("r", "td", "m")
_FOREIGN = {"repeat", "file", "wavefile", "stimulus", "pat", "lfsr", "pl", "load", "trigger", "tbl"}
_FOREIGN |= {"step", "scopedata", "signal", "time_scale_factor", "value_scale_factor"}
_HINTS = ("tripdv", "tripdt")  # LTspice's advice to its own solver
_AFTER_BRACKET = re.compile(r"(?i)\b(pulse|sine?|exp|sffm)\s*\([^()]*\)[\s,]*([-+.\d{][^\s,]*)")
_LOAD = re.compile(r"(?i)(\S+) (\S+) (r(?= ?=)|tbl(?= ?[=(])) ?=? ?([^=]+)")
_AT_ONCE = "1e-18"  # seconds, since ngspice takes a delay of 0 in EXP for a time step
_NEVER = "1e9"  # seconds: the period of a pulse that comes once
_STARTUP = "20u"  # seconds in which LTspice's startup raises the sources
_NO_WIDTH = 1e-6  # of the edges: the top of a triangle, since ngspice takes 0 for the whole run


def source(reading: Reading) -> list[str]:
    if late := _AFTER_BRACKET.search(reading.statement.rest):
        raise InputError(
            f"{late[2][:40]} follows {late[1].upper()}'s bracket. Move it inside, or write DC "
            "before it."
        )
    if reading.statement.keyword[0] == "i" and (load := _LOAD.fullmatch(reading.statement.rest)):
        return _load(reading, [reading.node(load[1]), reading.node(load[2])], load[3], load[4])
    head, pairs = assignments(reading.statement.rest)
    given, keys = words(head), {}
    for key, text in pairs:
        if key in ("rser", "rpar", "cpar", *_HINTS, *RATINGS):
            keys[key], text = first_value(text)
        given += [*[key] * (key not in keys), *words(text)]
    if len(given) < 2:
        return [reading.statement.card.text]
    ends = with_parasitics(reading, [*map(reading.node, given[:2])], keys, {})
    groups, letter = _groups(reading, given[2:]), reading.statement.name[0]
    summands = [("", waveform) for waveform in _end_of_sine(reading, groups)]
    summands += [("B", f"{letter}={text}") for text in _modulated(reading, groups)]
    for k, (prefix, text) in enumerate(summands, 1):
        inner = reading.inner(f"sum{k}")
        if letter in "vV":
            reading.add(prefix + inner, [inner, ends[1], text])
            ends[1] = inner
        else:
            reading.add(prefix + inner, [*ends, text])
    return [card(reading.statement.name, [*ends, *_values(reading, groups)])]


def _load(reading: Reading, nodes: list[str], key: str, text: str) -> list[str]:
    """Return LTspice's current source that is a resistor, or follows a table of its own voltage."""
    across = f"v({','.join(nodes)})"
    current = f"{across}/({text})" if key in "rR" else f"table({across},{','.join(words(text))})"
    parse(current)  # which refuses anything after it
    return [card(f"B{reading.statement.name}", nodes, {"i": value(reading, f"{{{current}}}")})]


def _modulated(reading: Reading, groups: Groups) -> list[str]:
    """Take SFFM or HSPICE's AM off a source, since later versions of ngspice read them otherwise.

    Return it as a formula of plain sines, whose sources stand beside it.
    """
    at = next((k for k, (key, _) in enumerate(groups) if key in ("sffm", "am")), None)
    if at is None or reading.dialect.is_ngspice:
        return []
    key, texts = groups[at]
    if not (5 if key == "sffm" else 4) <= len(texts) <= 5:
        raise InputError(f"{key.upper()} takes 5 values, not {len(texts):,}.")
    given = [bare(braced(reading, text)) for text in [*texts, "0"][:5]]

    def sine(tag: str, hertz: str, delay: str = "0", degrees: int = 0) -> str:
        node = reading.inner(tag)
        reading.add(f"V{node}", [node, "0", f"sin(0 1 {{{hertz}}} {{{delay}}} 0 {degrees})"])
        return f"v({node})"

    if key == "am":
        size, offset, slow, fast, delay = given
        groups[at] = "pwl", ["0", "0", "1", "0"]
        return [f"{{{size}*({offset}+{sine('signal', slow, delay)})*{sine('sine', fast, delay)}}}"]
    _, size, fast, index, slow = given
    groups[at] = "pwl", ["0", texts[0], "1", texts[0]]
    angle, odd = f"{index}*{sine('signal', slow)}", sine("sine", fast)
    return [f"{{{size}*({odd}*cos({angle})+{sine('cosine', fast, degrees=90)}*sin({angle}))}}"]


def _end_of_sine(reading: Reading, groups: Groups) -> list[str]:
    """Take LTspice's count of cycles off a sine. Return waveforms whose sum with it ends it there.

    One is the same sine with the other sign, from then on. The other leads to the first level.
    """
    texts = next((texts for key, texts in groups if key == "sin" and len(texts) == 7), None)
    if not texts or reading.known(cycles := texts.pop()) == 0:
        return []
    _, size, hertz, delay, decay, degrees = (bare(braced(reading, text)) for text in texts)
    count = bare(braced(reading, cycles))
    end, phase = f"{delay}+{count}/{hertz}", f"({degrees}+360*{count})"
    left = f"{size}*exp(-{decay}*{count}/{hertz})"
    first, last = (
        f"{volts}*sin({math.pi / 180}*{angle})" for volts, angle in ((size, degrees), (left, phase))
    )
    opposite = (last, f"-{left}", hertz, end, decay, phase)
    waveforms = [f"sin({' '.join(f'{{{text}}}' for text in opposite)})"]
    jump = reading.known(f"({first}-{last})/{size}")
    if jump is None or abs(jump) > _NO_WIDTH:
        waveforms.append(f"pwl(0 0 {{{end}}} 0 {{{end}+{_NO_WIDTH}/{hertz}}} {{{first}-{last}}})")
    return waveforms


def port(reading: Reading) -> list[str]:
    """Return HSPICE's P element as a source behind its impedance."""
    text = re.sub(r"(?i)\b(dc|ac)\s*=", r"\1 ", reading.statement.rest)
    plain, keys = words_and_keys(text)
    if len(plain) < 2 or keys.keys() - {"port", "z0"}:
        raise InputError("a port takes two nodes, PORT, Z0 and a source's values.")
    plus, minus, inner = *map(reading.node, plain[:2]), reading.inner("source")
    waveform = _values(reading, _groups(reading, plain[2:]))
    return [
        card(f"R{reading.statement.name}", [plus, inner, braced(reading, keys.get("z0", "50"))]),
        card(f"V{reading.statement.name}", [inner, minus, *(waveform or "0")]),
    ]


def _groups(reading: Reading, given: list[str]) -> Groups:
    for key in map(str.lower, given):
        if key in _FOREIGN and key not in reading.survey.names:
            remedy = "B source" if key in ("load", "tbl") else "plain PWL"
            raise InputError(f"ngspice has no source with {key.upper()}. Write it as a {remedy}.")
    return groups_of(given, reading.survey.names)


def _values(reading: Reading, groups: Groups) -> list[str]:
    level = [text for key, texts in groups if key in ("", "dc") for text in texts]
    if reading.survey.startup and level and not any(key in WAVEFORMS for key, _ in groups):
        reading.assume("By startup, a DC source rises from 0 in 20 µs")
        groups.append(("pwl", ["0", "0", _STARTUP, level[0]]))
    written = []
    for key, texts in groups:
        if key == "pwl" and reading.dialect.name == "ltspice":
            texts = _absolute_times(texts)
        values = [braced(reading, text) for text in texts]
        if key == "pulse":
            values = _pulse(reading, values)
        if key == "exp" and values[2:] and not reading.dialect.is_ngspice:
            values[2] = _AT_ONCE if reading.known(values[2]) == 0 else values[2]
        if key in WAVEFORMS:
            written.append(f"{key}({' '.join(values)})")
        else:
            written += [f"{key}={' '.join(values or '0')}"] if key in _KEYS else [key, *values]
    return [word for word in written if word]


def _absolute_times(texts: list[str]) -> list[str]:
    """In LTspice, a time with a + counts from the one before."""
    texts, base, since = list(texts), "0", 0.0
    for k in range(0, len(texts), 2):
        if not texts[k].startswith("+"):
            base, since = texts[k], 0.0
            continue
        if (step := number_of(texts[k])) is None:
            raise InputError(f"give the relative time {texts[k][:40]} as a number.")
        since += step
        start = number_of(base)
        texts[k] = f"{{{bare(base)}+{since:.15g}}}" if start is None else f"{start + since:.15g}"
    return texts


def _pulse(reading: Reading, values: list[str]) -> list[str]:
    """Return a PULSE's values: low, high, delay, rise, fall, width, period and count."""
    if len(values) < 2 or not reading.survey.stop:
        return values
    if len(values) < 6:
        return [*[*values, "0", "0", "0"][:5], f"{reading.survey.stop:.15g}", _NEVER]
    values = [*values, "0"][: max(len(values), 7)]
    zero = [reading.known(text) == 0 for text in values]
    rise, fall, width, period = map(bare, values[3:7])
    if zero[6]:  # ngspice 46 would repeat it
        values[6] = _NEVER
    if zero[5] and (reading.dialect.is_ngspice or (zero[3] and zero[4])):
        reading.differs("a width of 0 lasts the whole run", "a triangle", "ltspice", "pspice")
        values[5] = f"{reading.survey.stop:.15g}"
    elif zero[5]:
        values[5] = f"{{{_NO_WIDTH}*({rise}+{fall})}}"
    elif reading.dialect.name == "ltspice":  # an edge of 0 is a tenth of the shorter level
        shorter = (
            width if zero[6] else f"min({width},{period}>{width} ? {period}-{width} : {width})"
        )
        if zero[3] or zero[4]:
            reading.by_default("a PULSE's edge of 0 takes a tenth of its shorter level")
        values[3:5] = [f"{{{shorter}/10}}" if zero[k] else values[k] for k in (3, 4)]
    return values[:7] if zero[7:] == [True] else values
