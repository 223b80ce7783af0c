"""Modal results and a diagnosis, as a table, pictures and sentences."""

from functools import partial
from itertools import product

import numpy as np

from modalspice.models.arrays import Real
from modalspice.models.emi.diagnosis import Diagnosis, Fault, Suspect
from modalspice.models.modal.bases import PortLayout
from modalspice.models.waves import decibels
from modalspice.models.words import engineering
from modalspice.report.axes import in_units, over_frequency, panels
from modalspice.report.sections import Figure, Section

_COLUMNS = 6
_MOST_CURVES = 5
_DEEPEST = 200.0  # dB, past which there is only rounding
_WORDS = {
    "d": "differential",
    "c": "common",
    "e": "even",
    "o": "odd",
    "z": "zero sequence",
    "p": "positive sequence",
    "n": "negative sequence",
    "a": "alpha",
    "b": "beta",
    "s": "single-ended",
}
_OTHERS = {
    "Balance": (
        "ITU-T G.117, driven at end 1; and a balun's common-mode rejection.",
        {
            "LCL": "longitudinal conversion loss",
            "TCL": "transverse conversion loss",
            "LCTL": "longitudinal conversion transfer loss",
            "TCTL": "transverse conversion transfer loss",
            "CMRR": "common-mode rejection",
        },
    ),
    "Other losses": (
        "ITU-T G.117, driven at end 1.",
        {
            "LTL": "longitudinal transfer loss",
            "TTL": "transverse transfer loss",
            "LIL": "input longitudinal interference loss",
            "TRL": "transverse return loss",
        },
    ),
    **{
        f"{name.capitalize()} insertion loss": (
            f"CISPR 17, {how}. The ends are the source's and the load's ohms.",
            {
                name: "CISPR 17, 50/50 Ω",
                f"{name}_0.1_100": "0.1/100 Ω",
                f"{name}_100_0.1": "100/0.1 Ω",
            },
        )
        for name, how in (("asymmetrical", "all wires tied"), ("symmetrical", "wire 1 to wire 2"))
    },
    "Radiation": (
        "The far field of the converted common mode over that of the differential mode.",
        {"radiation": "common-mode field over differential"},
    ),
}


def _families(
    layout: PortLayout, results: dict[str, Real]
) -> dict[str, tuple[str, dict[str, str]]]:
    """Return the results worth showing, by title: a text, and each one's meaning."""
    ends, letters = len(layout.groups), layout.modes.letters
    last = min(ends, 2)

    def word(letter: str) -> str:
        return _WORDS.get(letter, f"sequence {letter[1:-1]}")

    def change(into: str, given: str) -> str:
        return f"{word(given).removesuffix(' sequence')} to {word(into)}"

    def entry(into: str, given: str) -> tuple[str, str]:
        column = layout.ports.index((given, ends + 1 if given == "s" else 1))
        name = layout.entry_name(layout.ports.index((into, last)), column)
        return name, word(into) if into == given else change(into, given)

    fed = ends == 1 and layout.singles
    own = dict(entry(letter, "s" if fed else letter) for letter in letters[:_MOST_CURVES])
    pairs = [(a, b) for b in letters for a in letters if a != b]
    pairs = sorted(pairs, key=lambda pair: results[f"P{pair[0]}{pair[1]}1"].min().round(3))
    pairs = pairs[: _MOST_CURVES - 1]
    between = {
        layout.entry_name(i, j): f"{change(a, b)}, largest"
        for (i, (a, _)), (j, (b, _)) in product(enumerate(layout.ports), repeat=2)
        if (a, b) in pairs
    }
    largest = max(between, key=lambda name: results[name].max().round(3))
    conversion = dict(entry(*pair) for pair in pairs) | {largest: between[largest]}
    families = {
        "Modes": ("S within each mode.", own),
        "Conversion": ("S between modes from end 1, and the largest such term.", conversion),
        "Converted power": (
            "The loss from a mode at end 1 into another at all ends.",
            {f"P{a}{b}1": f"power, {change(a, b)}" for a, b in pairs},
        ),
    }
    for title, (text, meanings) in _OTHERS.items():
        if known := {name: meaning for name, meaning in meanings.items() if name in results}:
            families[title] = text, known
    return families


def shown_points(hertz: Real) -> list[int]:
    """Return a few samples, spread over the logarithm of a wide band."""
    low = hertz[hertz > 0].min(initial=hertz[-1])
    spread = np.geomspace if hertz[-1] > 30 * low else np.linspace
    return sorted({int(np.abs(hertz - at).argmin()) for at in spread(low, hertz[-1], _COLUMNS)})


def _level(level: float) -> str:
    if abs(level) > _DEEPEST:
        return f"{'>' if level > 0 else '< -'}{_DEEPEST:g}"
    return f"{round(level, 2) + 0.0:.2f}"


def mode_table(layout: PortLayout, hertz: Real, results: dict[str, Real]) -> list[list[str]]:
    points = shown_points(hertz)
    return [["dB", *(engineering(hertz[k], "Hz") for k in points), ""]] + [
        [name, *(_level(results[name][k]) for k in points), meaning]
        for _, meanings in _families(layout, results).values()
        for name, meaning in meanings.items()
    ]


def _draw(hertz: Real, curves: dict[str, Real], figure: Figure) -> None:
    used = hertz > 0
    shown = {name: values[used].clip(-_DEEPEST, _DEEPEST) for name, values in curves.items()}
    axes = panels(figure, 3)
    over_frequency(axes, hertz[used], shown, "dB", hertz[-1])
    if hertz[-1] < 30 * hertz[used][0]:
        axes.set_xscale("linear")
        in_units(axes, "Hz")


def mode_sections(layout: PortLayout, hertz: Real, results: dict[str, Real]) -> list[Section]:
    text = "Entries of S are gains, and the other results are losses."
    table = Section("Results in modes", text, table=mode_table(layout, hertz, results))
    return [table] + [
        Section(title, text, partial(_draw, hertz, {name: results[name] for name in meanings}))
        for title, (text, meanings) in _families(layout, results).items()
        if np.count_nonzero(hertz) > 1
    ]


def _named(suspect: Suspect) -> str:
    wires = " and ".join(map(str, suspect.wires))
    where = f"between wires {wires}" if len(suspect.wires) > 1 else f"on wire {wires}"
    stage = f" (stage {suspect.stage})" if suspect.stage else ""
    return f"{suspect.quantity} of the {suspect.part.removesuffix('s')} {where}{stage}"


def _fault_line(fault: Fault) -> str:
    size = engineering(abs(fault.amount), fault.suspect.unit)
    size += "" if fault.share is None else f", or {100 * abs(fault.share):.3g} %,"
    side = "higher" if fault.amount > 0 else "lower"
    margin = f" (known to {100 * fault.uncertainty:.2g} %)" if fault.uncertainty > 1e-3 else ""
    rivals = "".join(f" Or it is {_named(rival)}." for rival in fault.rivals[:3])
    return f"{_named(fault.suspect)} is {size} {side} than on the other wires{margin}.{rivals}"


def diagnosis_lines(diagnosis: Diagnosis, designed: bool) -> list[str]:
    """Put a diagnosis in sentences. `designed` says that the circuit was known."""
    if diagnosis.verdict == "unknown":
        advice = "" if designed else " For a filter, give its spec with --filter."
        lines = [f"The data cannot tell the cause of any imbalance: {diagnosis.doubt}.{advice}"]
    elif diagnosis.faults:
        lines = [f"The imbalance is {diagnosis.verdict}."]
    else:
        lines = ["No imbalance stands out from the noise."]
    lines += map(_fault_line, diagnosis.faults)
    if diagnosis.conversion is not None and diagnosis.noise and diagnosis.residual is not None:
        conversion, noise = decibels(np.array([diagnosis.conversion, diagnosis.noise]))
        left = f" The fit leaves {100 * diagnosis.residual:.2f} % of it." * bool(diagnosis.faults)
        lines.append(f"Conversion is {conversion:.0f} dB r.m.s., and noise {noise:.0f} dB.{left}")
    return lines
