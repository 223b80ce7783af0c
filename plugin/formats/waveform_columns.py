"""Which columns of a table of waveforms are its time and its signals, and in what units."""

import re
from collections import Counter
from dataclasses import replace

from modalspice.base.cells import is_number
from modalspice.base.headings import Heading, normalised, words
from modalspice.base.long_table import Column
from modalspice.base.table import Table
from modalspice.base.units import FOREIGN, conversion, is_unit
from modalspice.formats.scope_layouts import stated_unit
from modalspice.models.account import assume
from modalspice.models.errors import InputError

_TIME = re.compile(r"(?:(?:elapsed|rel|relative|sample) ?)?(?:time ?(?:stamp)?|t|x|x axis|zeit)")
_GLUED = re.compile("(?i)time(.{1,2}s)")
_PROBE = re.compile(r"(?i)(?<![a-z0-9_])(?:v|i[bcdegsx]?)\((?:[^()]|\([^()]*\))*\)")
_SIMULATED = re.compile(r"[vi]\([^()\sA-Z]*\)(?: native| ngspice)?")
_UNIT_LIKE = re.compile(
    r"[(\[{]\s*(?!\d{1,2}[)\]}])([^)\]}]*)"  # in brackets, which hold no index
    r"|\sin\s+(\S+)$|(?<=\w)\s*/\s*([^\W\d]+)$"
    r"|((?:[^\x00-\x7f]|\?)+[VA])$"  # a prefix that an encoding lost
    r"|(?<![^\W_])(x ?1[0e]\w*|1e-?\d+)(?![^\W_])"
)
_WORD_OF_UNIT = re.compile(r"[nuμmk][VA]|(?i:(?:milli|micro|kilo)(?:volt|amp)\w*)")
# Endings that are names: phase A, and the voltage Ua, but also ua as a whole heading.
_NAME = re.compile(r"(?:.*[ _\d])?(?:[A-Za-z]|Ua|Uv|nv|na|ka|NV|NA|KA)|u[av]|U[AV]")
_DOUBTFUL = re.compile(
    r"(?<=[a-z])[muμ][VA]$"  # VoutmV, but SumA
    r"|(?<=[ _])(?i:[mkuμ][ _][va])$"  # ch1_m_V, but phase_u_V
    r"|(?<=[ _])\d\d+[ _][muμk][VA]$"  # steps of 10 mV, or the level of a test
    r"|(?:(?<=^[uv]_)uv|(?<=^[UV]_)UV)$"  # microvolts, or from phase U to V
    r"|(?<![^\W_])(?:mv|MV)[ _][^(\[]+$"  # mv_ch1
    r"|[ _][muμk][VA](?i:dc|ac)$|^[VI]m[va]$"
    r"|^(?![iI]|(?i:cur)).*[ _](?:ua|UA)$"
)


def probe_name(text: str) -> str:
    return normalised(text).lower().replace(" ", "")


def _is_electric(unit: str) -> bool:
    return bool(unit and (conversion(unit, "V") or conversion(unit, "A")))


def name_and_unit(heading: Heading, is_ours: bool = False) -> tuple[str, str]:
    """Split a signal's heading. Since any name will do, all that looks like a unit counts as one.

    In a file that `is_ours`, only a sure unit of volts or amperes does.
    """
    text = heading.text
    if not heading.below and (_SIMULATED.fullmatch(text) or _DOUBTFUL.search(text)):
        return text, ""
    name, unit = heading.split("V", "A")
    if unit and _NAME.fullmatch(text) and " in " not in text:
        return text, heading.below or "V" * (unit == "V")
    if is_ours and not _is_electric(unit):
        return text, ""
    if unit:
        return name + "_in" * text.startswith(f"{name}_in_") or text, unit
    rest = _PROBE.sub("", name)
    if found := _UNIT_LIKE.search(rest):
        return name, found[found.lastindex or 0].strip()
    for word in re.findall(r"[^\W_]{2,}", rest):
        if FOREIGN.fullmatch(word):
            return name, word
        if _WORD_OF_UNIT.fullmatch(word):
            return re.sub(rf"[\s_]*{word}", "", name, count=1).strip(" _"), word
    return name, ""


def time_columns(table: Table) -> list[int]:
    """Return the columns of time. Several may repeat it, one for each signal."""
    named, in_seconds = [], []
    for k, heading in enumerate(table.headings):
        name, unit = heading.split("s")
        if _is_electric(unit) or table.is_empty(k):
            continue
        if _TIME.fullmatch(" ".join(words(name))) or _GLUED.fullmatch(name):
            named.append(k)
        elif (unit and conversion(unit, "s")) or re.match(r"(?i)time|[tx]\b", name):
            in_seconds.append(k)
    if in_seconds[:1] == [0] or not named:
        return in_seconds[:1]
    # Behind the first, t and x are names of signals.
    first = table.headings[named[0]]
    return [k for k in named if table.headings[k].text[1:] or table.headings[k] == first]


def time_column(table: Table, index: int) -> Column:
    heading = table.headings[index]
    name, unit = heading.split("s")
    if not unit and (glued := _GLUED.fullmatch(name)):
        name, unit = "time", glued[1]
    is_plain = unit or _TIME.fullmatch(" ".join(words(name)))
    unit = unit or stated_unit(table, 0, "horizontal|x|time")
    if not is_plain or not conversion(unit, "s"):
        shown = str(heading) if not is_plain or unit in str(heading) else f"{heading} ({unit})"
        raise InputError(
            f"the unit of {shown!r} is unknown as one of time. Write it as in 'time (us)'."
        )
    return Column(index, "the time", unit, "s")


def signals_of(table: Table, times: list[int], is_ours: bool) -> list[Column]:
    """Return all other columns that hold something. Of `simulate`'s two engines, take ngspice."""
    texts, found = {heading.text for heading in table.headings}, []
    for k, heading in enumerate(table.headings):
        twin = re.sub(" native$", " ngspice", heading.text)
        if k in times or (twin != heading.text and twin in texts):
            continue
        if (plain := heading.text.removesuffix(" Peak Detect")) != heading.text and plain in texts:
            table.leave_out(k, why="it is the envelope of a signal that the table has too")
            continue
        name, unit = name_and_unit(heading, is_ours)
        if (table.is_empty(k) or not (_is_electric(unit) or is_ours)) and table.is_spare(k):
            continue
        if not str(heading):
            raise table.unknown(k, "Name each after its signal, or remove it.")
        name = probe_name(name.removesuffix(" ngspice") or unit)
        found.append(Column(k, name, unit or stated_unit(table, k, "vertical|y"), "V"))
    names = Counter(signal.name for signal in found)
    return [replace(s, name=f"{s.name}#{s.index + 1}") if names[s.name] > 1 else s for s in found]


def signal_column(table: Table, signal: Column, is_ours: bool) -> Column:
    """Return how to read a signal in volts or amperes, or refuse its unit."""
    text = table.headings[signal.index].text
    if not (signal.unit or is_ours) and _DOUBTFUL.search(text):
        raise InputError(
            f"{table.label(signal.index)}, ends in what could be a unit or part of its name. Put "
            "its unit in brackets, as in 'CH1 (mV)' or 'v_uv (V)'."
        )
    expected = next((si for si in "VA" if conversion(signal.unit, si)), None)
    cells = [cell for cell in table.cells(signal.index) if cell]
    if not any(map(is_number, cells)) and not any(re.search("(?i)inf|∞|nan", c) for c in cells):
        raise table.unknown(signal.index, "Remove it, or choose the signals with --probe.")
    if expected is None:
        problem = "no voltage or current" if is_unit(signal.unit) else "unknown"
        raise InputError(
            f"{table.label(signal.index)}: the unit {signal.unit[:60]!r} is {problem}. Head it as "
            "in 'CH1 (mV)' or 'CH1 (A)', or choose other signals with --probe."
        )
    if not signal.unit and re.search(r"\d\s*[a-zμ]?A$", cells[0]):
        expected = "A"
    return replace(signal, expected=expected)


def account_for_units(table: Table, time: Column | None, signals: list[Column]) -> None:
    """Say which units were taken for granted. A simulator's names need none."""
    named = [s for s in signals if not _PROBE.search(table.headings[s.index].text)]
    bare = [s.name for s in named if not s.unit and not table.has_cell_units(s.index)]
    if bare:
        assume(f"No unit is given for {', '.join(bare)}: volts were assumed.")
    if named and time and not time.unit and not table.has_cell_units(time.index):
        assume("No unit is given for the time: seconds were assumed.")
    for signal in named:
        heading = table.headings[signal.index].text
        if len(signal.unit) == 2 and signal.unit.islower() and heading.endswith(signal.unit):
            assume(f"The {signal.unit} of {heading!r} was read as its unit.")
        if signal.unit and not conversion(signal.unit, "V"):
            assume(f"{signal.name} is a current.")
