"""A driver's edges, from its V-t tables less their [Initial Delay], or else from its [Ramp]."""

import math
import re
from dataclasses import replace

import numpy as np

from modalspice.formats.ibis.reader import CORNERS, Keyword, number
from modalspice.formats.ibis.vetting import advice
from modalspice.kinds.ibis.columns import LEAST_OHMS, MOST_VOLTS, Column
from modalspice.models.account import assume
from modalspice.models.errors import InputError, require_range, warn
from modalspice.models.ibis.die import Die
from modalspice.models.ibis.switching import fixtures_used, ramp_waveform, switching
from modalspice.models.ibis.tables import Waveform
from modalspice.models.words import engineering

_UNLIKE = 0.02  # of the swing, by which the ends of a V-t table may miss the I-V tables' levels
_MOVED = 0.01  # of the swing: an [Initial Delay] may take off no more of an edge
_OTHER_STEP = 0.25  # the share by which a [Ramp]'s volts may miss 60 % of the swing
_RAMP_LOAD = 50.0  # ohms: IBIS's default
_MOST_OHMS = 1e12


def _waveform(keyword: Keyword, column: Column) -> Waveform:
    resistance, bias = keyword.value("r_fixture"), keyword.value(f"v_fixture_{column.corner}")
    bias, place = keyword.value("v_fixture") if bias is None else bias, f"line {keyword.line}"
    if resistance is None or bias is None:
        raise keyword.error(f"[{keyword.name}] needs R_fixture and V_fixture.")
    time, volts = column.rows(keyword)
    if time[0] < 0 or time[-1] > 1:
        raise keyword.error("the times must lie from 0 to 1 s. Check the unit.")
    require_range(f"{place}: a voltage", np.abs([*volts, bias]).max(), 0, MOST_VOLTS, "V")
    resistance = require_range(f"{place}: R_fixture", resistance, LEAST_OHMS, _MOST_OHMS, "ohm")
    farads = require_range(f"{place}: C_fixture", keyword.value("c_fixture") or 0, 0, 1e-3, "F")
    return Waveform(time, volts, resistance, bias, farads)


def _tables(die: Die, column: Column, rising: bool) -> tuple[Waveform, ...]:
    tables, name = [], f"{'rising' if rising else 'falling'} waveform"
    for keyword in column.model.all(name):
        table = _waveform(keyword, column)
        levels = [die.level(high, table.resistance, table.bias) for high in (not rising, rising)]
        swing, miss = abs(levels[1] - levels[0]), np.abs(table.volts[[0, -1]] - levels).max()
        if swing < 1e-3 * np.ptp(die.rails):  # such as an open drain's, in a fixture to ground
            continue
        if miss > swing / 4:
            raise keyword.error(
                f"[{name}] goes from {table.volts[0]:.3g} to "
                f"{table.volts[-1]:.3g} V, but the I-V tables give {levels[0]:.3g} and "
                f"{levels[1]:.3g} V. Is a table cut off? {advice(name)}"
            )
        if miss > _UNLIKE * swing:
            warn(
                f"{die.name}: [{name}] of line {keyword.line} ends {engineering(miss, 'V')} from "
                "the level of the I-V tables, which the model follows."
            )
        tables.append(table)
    used = fixtures_used(tuple(tables))
    if len(used) < len(tables):
        warn(f"{die.name}: of {len(tables)} waveforms of one edge, the outer two are used.")
    if len(used) == 1 and die.pullup and die.pulldown:
        assume(f"{die.name}: with one [{name}], the pull-up turns on as the pull-down turns off.")
    return used


def _ramp(die: Die, column: Column, rising: bool) -> Waveform:
    name, ramp = f"dv/dt_{'r' if rising else 'f'}", column.model.first("ramp")
    if not (ramp and (row := ramp.parameter(name))):
        raise column.model.error("the driver has no waveform and no [Ramp].")
    ratios, line = [*re.sub(r"\s*/\s*", "/", " ".join(row[1])).split(), "NA", "NA", "NA"], row[0]
    if "/" not in (ratio := ratios[CORNERS.index(column.corner)]):
        ratio = ratios[0]
        column.typical.append("[ramp]")
    step, _, time = ratio.partition("/")
    volts, seconds = abs(number(step, line) or 0), number(time or "NA", line)
    if not seconds:
        raise InputError(f"line {line}: write a ramp as its volts over its time, as in 1.3/0.3n.")
    seconds = require_range(f"line {line}: the ramp's time", seconds, 1e-13, 1, "s")
    load = ramp.value("r_load") or _RAMP_LOAD
    load = require_range(f"line {ramp.line}: R_load", load, LEAST_OHMS, _MOST_OHMS, "ohm")
    table = ramp_waveform(die, rising, seconds, load)
    if not table.swing:
        raise column.model.error("the driver's I-V tables have no current.")
    assume(f"{die.name}: an edge without a V-t table is straight, as [Ramp] has it in {load:g} Ω.")
    if volts and abs(volts / (0.6 * table.swing) - 1) > _OTHER_STEP:
        # A time of just 1 ns or 1 µs shows that the ratio was reduced to a slew rate.
        is_rate = math.isclose(math.remainder(math.log10(seconds), 3), 0, abs_tol=1e-9)
        assume(
            f"{die.name}: the ramp {ratio} of line {line} does not span 60 % of the I-V tables' "
            f"{engineering(table.swing, 'V')}, so its {'slope' if is_rate else 'time'} is used."
        )
        if is_rate:
            seconds *= 0.6 * table.swing / volts
            seconds = require_range(f"line {line}: the ramp's time", seconds, 1e-13, 1, "s")
            return ramp_waveform(die, rising, seconds, load)
    return table


def _initial_delay(column: Column, tables: tuple[Waveform, ...]) -> float:
    """Return the seconds to take off the V-t tables. I-T is that of [Composite Current] alone."""
    if not (keyword := column.model.first("initial delay")):
        return 0.0
    name, place = column.model.title, f"line {keyword.line}"
    of_volts = require_range(f"{place}: V-T", keyword.value("v-t", column.corner) or 0, 0, 1, "s")
    of_current = require_range(f"{place}: I-T", keyword.value("i-t", column.corner) or 0, 0, 1, "s")
    if of_current:
        assume(f"{name}: I-T of [Initial Delay] shifts only [Composite Current], not the pad.")
    seconds = min([of_volts, *(table.still_until(_MOVED) for table in tables)]) * bool(tables)
    if tables and seconds < of_volts * (1 - 1e-9):
        warn(
            f"{name}: [Initial Delay] is {engineering(of_volts, 's')}, but a V-t table starts to "
            f"move at {engineering(seconds, 's')}, so only that much is taken off."
        )
    elif seconds:
        assume(
            f"{name}: the [Initial Delay] of {engineering(seconds, 's')} is taken off each edge."
        )
    return seconds


def with_edges(die: Die, column: Column) -> Die:
    given = {rises: _tables(die, column, rises) for rises in (True, False)}
    seconds = _initial_delay(column, given[True] + given[False])
    rising, falling = (
        tuple(table.without_delay(seconds) if seconds else table for table in tables)
        or (_ramp(die, column, rises),)
        for rises, tables in given.items()
    )
    die = replace(die, rising=rising, falling=falling)
    assume(
        f"{die.name}: its edges take {engineering(switching(die).shortest_bit, 's')} to settle. "
        "IBIS does not define a shorter bit; there the last two edges are blended."
    )
    up, down = (
        float(np.mean([table.crossings(table.time, table.volts)[1] for table in tables]))
        for tables in (rising, falling)
    )
    if abs(up - down) > min(table.edge for table in (*rising, *falling)):
        assume(
            f"{die.name}: by its tables a {'high' if up > down else 'low'} bit comes out "
            f"{engineering(abs(up - down), 's')} shorter, so one that is no longer is lost."
        )
    return die
