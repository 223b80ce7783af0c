"""A rail at DC in words, tables and maps."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from modalspice.models.arrays import Real
from modalspice.models.boards.drop import Drop, Load, Source, Supply
from modalspice.models.copper.layout import place_text
from modalspice.models.model import Finding
from modalspice.models.words import engineering, in_mm, listed
from modalspice.report.layer_maps import LayerMaps, at_corners
from modalspice.report.map_frames import Mark, Scale, marks_of
from modalspice.report.readings import joined
from modalspice.report.sections import Section

Table = list[list[str]]

_RINGED = 3  # necks, and vias, on the map
_FAINT = 1e-5  # of the sources' current, under which a part is not listed
_IDLE = 1e-9  # amperes, volts or watts that are only rounding
_FRAMED: WeakKeyDictionary[Supply, LayerMaps] = WeakKeyDictionary()


def _amount(value: float, unit: str, digits: int = 3) -> str:
    return engineering(value if abs(value) > _IDLE else 0, unit, digits)


def _density(value: float) -> str:
    return f"{float(f'{1e-6 * value:.3g}'):,g} A/mm²"


def _load_row(drop: Drop) -> dict[str, str]:
    load = drop.load
    return {
        "Load": load.label,
        "Net": load.pads[0].net,
        "Draws": _amount(load.amperes, "A"),
        "Gets": "" if drop.voltage is None else _amount(drop.voltage, "V", 4),
        "Drop": _amount(drop.total, "V"),
        "On the rail": _amount(drop.on_rail, "V"),
        "On the return": _amount(drop.on_return, "V") if load.returns else "",
        "In the regulator": _amount(drop.in_source, "V") if load.source.ohms else "",
        "Allowed": "" if load.allowed is None else _amount(load.allowed, "V"),
        "": {None: "", True: "ok", False: "FAIL"}[drop.holds],
    }


def _worst_first(supply: Supply) -> list[Drop]:
    """Return the misses, then the loads nearest to their limits, then the largest drops."""

    def badness(drop: Drop) -> tuple[bool, float, float]:
        share = abs(drop.total) / (drop.load.allowed or 1e-30) if drop.holds is not None else -1
        return drop.holds is False, share, abs(drop.total)

    return sorted(supply.drops, key=badness, reverse=True)


def drop_answer(supply: Supply) -> Finding:
    """Say what the worst load loses and gets, and where it is lost."""
    worst, *others = _worst_first(supply)
    load, lost = worst.load, _amount(worst.total, "V")
    said = {None: "", True: "MET. ", False: "MISSED. "}[worst.holds] + "At DC, "
    if load.guessed:
        where = f" at each of {len(supply.loads)} loads" * bool(others)
        said += f"with an assumed {_amount(load.amperes, 'A')}{where}, "
    said += f"{load.label} "
    if worst.is_starved:
        said += f"cannot draw {_amount(load.amperes, 'A')}, for it would lose {lost}."
    else:
        said += f"loses {lost}"
        said += "." if load.allowed is None else f", and may lose {_amount(load.allowed, 'V')}."
        gets = "" if worst.voltage is None else f" and gets {_amount(worst.voltage, 'V', 4)}"
        said += f" It draws {_amount(load.amperes, 'A')}{gets}."
    places = "on the rail", "on the return", "in the regulator"
    shares = zip((worst.on_rail, worst.on_return, worst.in_source), places, strict=True)
    parts = [f"{_amount(volts, 'V')} {place}" for volts, place in shares if abs(volts) > _IDLE]
    if parts[1:]:
        said += f" The drop is {joined(parts)}."
    if missed := [drop.load.label for drop in others if drop.holds is False]:
        said += f" The drop is also too large at {listed(missed, 4)}."
    elif others and worst.holds is not False:
        said += f" No other load {'is nearer its limit' if worst.holds else 'loses more'}."
    return Finding(worst.holds, said)


def load_table(supply: Supply) -> Table:
    """Return the loads, the worst first, without the columns that are empty."""
    rows = [_load_row(drop) for drop in _worst_first(supply)]
    headings = [heading for heading in rows[0] if any(row[heading] for row in rows)]
    return [headings, *([row[heading] for heading in headings] for row in rows)]


def part_table(supply: Supply) -> Table:
    least = _IDLE + _FAINT * max(map(abs, supply.flow.supplied.values()))
    rows = [
        [
            one.part.reference,
            one.part.value,
            " to ".join(end[0].net for end in one.part.ends),
            _amount(one.part.impedance.ohms, "Ω"),
            _amount(abs(one.amperes), "A"),
            _amount(abs(one.volts), "V"),
            _amount(one.watts, "W"),
        ]
        for one in sorted(supply.flow.carried, key=lambda one: -one.watts)
        if abs(one.amperes) > least
    ]
    return [["Part", "Value", "Between", "R", "Carries", "Drop", "Loss"], *rows]


def neck_table(supply: Supply) -> Table:
    layers = supply.layout.stackup.names
    rows = [
        [
            f"N{k}",
            neck.sheet.net,
            layers[neck.sheet.layer],
            place_text(neck.at),
            f"{1000.0 * neck.width:.3g} mm",
            _amount(neck.amperes, "A"),
            _density(neck.density),
        ]
        for k, neck in enumerate(supply.necks, 1)
    ]
    return [["Neck", "Net", "Layer", "At", "Width", "Carries", "Density"], *rows]


def via_table(supply: Supply) -> Table:
    layers = supply.layout.stackup.names
    rows = [
        [
            f"V{k}",
            via.barrel.net,
            f"{layers[via.first]} to {layers[via.last]}",
            place_text(via.barrel.at),
            in_mm(via.barrel.drill),
            _amount(via.amperes, "A"),
            _density(via.density),
        ]
        for k, via in enumerate(supply.vias, 1)
    ]
    return [["Via", "Net", "Layers", "At", "Drill", "Carries", "Density"], *rows]


def balance(supply: Supply) -> str:
    """Say what the sources give, and what the copper and the parts turn into heat."""
    flow = supply.flow
    given = (f"{one.label} gives {_amount(amperes, 'A')}" for one, amperes in flow.supplied.items())
    nets = (
        f"{_amount(watts, 'W')} in {net}" for net, watts in flow.losses.items() if watts > _IDLE
    )
    said = f"{', '.join(given)}. The copper loses {_amount(sum(flow.losses.values()), 'W')}"
    said += f": {', '.join(nets) or 'none'}." if len(flow.losses) > 1 else "."
    in_parts = sum(one.watts for one in flow.carried)
    return said + f" The parts lose {_amount(in_parts, 'W')}." * (in_parts > _IDLE)


def volt_map(maps: LayerMaps, title: str, text: str, volts: Real, marks: list[Mark]) -> Section:
    """Show the `volts` (cells, 3) at the cells' corners, where they are not NaN."""
    scale = Scale(float(np.nanmin(volts, initial=0)), float(np.nanmax(volts, initial=_IDLE)), "V")
    return Section(title, text, drawing=partial(maps.html, volts, scale, marks))


def density_map(
    maps: LayerMaps, text: str, densities: Real, marks: list[Mark], top: float = 0.0
) -> Section:
    """Show `densities` (cells, 2) in A/m, up to `top` A/m² or else the largest."""
    copper = maps.copper
    sizes = at_corners(copper, 1e-6 * np.hypot(*densities.T) / copper.thicknesses)
    scale = Scale.below(max(1e-6 * top or sizes.max(), _IDLE), "A/mm²")
    return Section("Current density", text, drawing=partial(maps.html, sizes, scale, marks))


def _layer_maps(supply: Supply) -> LayerMaps:
    """Frame the way out. A supply's maps share this, since the cells take long to paint."""
    if supply not in _FRAMED:
        out = np.isfinite(supply.along_copper(is_return=False)[:, 0])
        _FRAMED[supply] = LayerMaps.around(supply.flow.copper, out)
    return _FRAMED[supply]


def _marks(supply: Supply, is_return: bool = False) -> list[Mark]:
    """Mark the sources and then the worst loads first, so that a crowded map names those."""
    loads = (drop.load for drop in _worst_first(supply))
    ends: list[Source | Load] = [*supply.sources, *loads]
    return marks_of({one.label: one.returns if is_return else one.pads for one in ends})


def _maps(supply: Supply) -> Iterator[Section]:
    maps, back = _layer_maps(supply), supply.along_copper(is_return=True)
    if np.isfinite(back).any():
        text = "The drop in the copper of the way back, up to where the current leaves it."
        yield volt_map(maps, "The return at DC", text, back, _marks(supply, is_return=True))
    necks, vias = supply.necks[:_RINGED], supply.vias[:_RINGED]
    rings = [Mark(f"N{k}", one.at, one.sheet.layer, True) for k, one in enumerate(necks, 1)]
    rings += [Mark(f"V{k}", one.barrel.at, one.first, True) for k, one in enumerate(vias, 1)]
    text = "With all loads drawing. Rings mark the worst necks and vias."
    top = necks[0].density if necks else 0
    yield density_map(maps, text, supply.flow.densities, rings + _marks(supply), top)


def load_section(supply: Supply) -> Section:
    """Ask what the loads get, and show the drops with their map."""
    text = (
        "The map has the drop in the rail's copper alone, from where the current enters each net, "
        "with all loads drawing. A drop in the table is all that a load gets less than its "
        f"source's voltage. {balance(supply)}"
    )
    title, out = "How much does each load lose at DC?", supply.along_copper(is_return=False)
    section = volt_map(_layer_maps(supply), title, text, out, _marks(supply))
    return replace(section, answer=[drop_answer(supply).text], table=load_table(supply))


def drop_sections(supply: Supply) -> list[Section]:
    """Return what lies behind the `load_section`."""
    necks = "All the current through the shortest cut from edge to edge, over the cut's area."
    tables = (
        Section("Parts at DC", "These carry current.", table=part_table(supply)),
        Section("Necks", necks, table=neck_table(supply)),
        Section("Vias", "The current in each one's wall, over its area.", table=via_table(supply)),
    )
    return [*(section for section in tables if section.table[1:]), *_maps(supply)]
