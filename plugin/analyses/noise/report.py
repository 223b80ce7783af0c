"""A line's common-mode noise, in words and tables."""

import math

import numpy as np

from modalspice.analyses.noise.result import Noise
from modalspice.kinds.line.noise_keys import load_text
from modalspice.models.arrays import Array
from modalspice.models.model import Finding
from modalspice.models.noise.ends import End
from modalspice.models.noise.modes import Roles
from modalspice.models.noise.origin import NIL, PARTS, STRAY, Level, Trial
from modalspice.models.noise.response import PLACES
from modalspice.models.words import engineering
from modalspice.report.verdict import Verdict

Rows = list[list[str]]

PART_NAMES = {"near": "near end", "geometry": "geometry", "far": "far end"}
SOLUTIONS = {"modal": "Modal", "fdtd": "FDTD", "ngspice": "ngspice"}
_NOTABLE = 0.05


def _names(roles: Roles) -> tuple[str, str, str]:
    return roles.names[roles.plus], roles.names[roles.minus], _ground(roles, roles.ground)


def _ground(roles: Roles, terminal: int) -> str:
    name = roles.names[terminal]
    return "the reference" if name == "reference" else name


def _percent(share: float) -> str:
    return f"{round(100 * share, 1) + 0.0:g} %"


def number(value: complex, scale: float = 1.0) -> str:
    """Write four digits, and drop a part that is only rounding beside `scale`."""
    real, imag = (part * (abs(part) > 1e-6 * scale) + 0.0 for part in (value.real, value.imag))
    return f"{real:.4g}" if abs(imag) <= 1e-3 * abs(real) else f"{real:.3g}{imag:+.3g}j"


def _amount(value: float, unit: str, scale: float) -> str:
    return engineering(value * (abs(value) > NIL * scale) + 0.0, unit)


def _loads(roles: Roles, end: End) -> str:
    plus, minus, ground = _names(roles)
    loads = {
        "across": end.across,
        f"from {plus} to {ground}": end.plus,
        f"from {minus} to {ground}": end.minus,
    }
    if roles.others:
        loads[f"from each other conductor to {ground}"] = end.others
    if roles.has_antenna:
        loads[f"from {ground} to {_ground(roles, roles.reference)}"] = end.bond
    return ", ".join(f"{load_text(load)} {where}" for where, load in loads.items())


def circuit(result: Noise) -> list[str]:
    """Describe the pulse and the ends, whether they were given or assumed."""
    setup, (plus, minus, ground) = result.setup, _names(result.setup.roles)
    pulse = setup.pulse
    return [
        f"The pair is {plus} (plus) and {minus} (minus), against {ground}. A pulse of "
        f"{engineering(pulse.amplitude, 'V')}, with edges of {engineering(pulse.rise, 's')} and a "
        f"top of {engineering(pulse.width, 's')}, drives it through {load_text((setup.source,))}.",
        f"Near end: {_loads(setup.roles, setup.near)}.",
        f"Far end: {_loads(setup.roles, setup.far)}.",
    ]


def _is_coaxial(result: Noise) -> bool:
    layout, roles = result.line.layout, result.setup.roles
    shields = (*layout.within, None) if layout else (None,) * len(roles.names)
    return roles.minus == shields[roles.plus] or roles.plus == shields[roles.minus]


def _cause(result: Noise, part: str) -> str:
    plus, minus, ground = _names(result.setup.roles)
    if part != "geometry":
        end = result.setup.near if part == "near" else result.setup.far
        return (
            f"the loads to {ground} differ ({plus}: {load_text(end.plus)}; {minus}: "
            f"{load_text(end.minus)})"
        )
    if _is_coaxial(result):
        return f"one of the pair screens the other from {ground}"
    lean = result.imbalances["geometry"].real
    if abs(lean) < 1e-3:
        return f"{plus} and {minus} differ slightly in their places, or in their neighbours"
    rest = " and the other conductors" if result.setup.roles.others else ""
    return f"{minus if lean > 0 else plus} is the more closely coupled to {ground}{rest}"


def change(result: Noise, trial: Trial) -> str:
    plus, minus, ground = _names(result.setup.roles)
    if trial.end is None and _is_coaxial(result):
        return "Use a balanced pair in place of the coax"
    if trial.end is None:
        return f"Make {plus} and {minus} alike towards {ground}, by symmetry or a tight twist"
    where = f"At the {PART_NAMES[trial.part]}"
    if not trial.end.plus:
        return f"{where}, leave both {plus} and {minus} open to {ground}"
    end = result.setup.near if trial.part == "near" else result.setup.far
    aim = "" if trial.end.plus in (end.plus, end.minus) else ", to match the common mode"
    return f"{where}, give both {plus} and {minus} {load_text(trial.end.plus)} to {ground}{aim}"


def _ratio(result: Noise, level: Level) -> str:
    return f"{100 * level.voltage / result.normal_peak:.3g} % of the normal mode's peak"


def answer(result: Noise) -> list[str]:
    level, shares = result.level, result.shares
    if shares is None:
        plus, _, ground = _names(result.setup.roles)
        stray = result.origin.trials[-1].level
        return [
            "There is no common-mode noise: no imbalance of the geometry or the ends makes any.",
            f"A stray {engineering(STRAY, 'F')} from {plus} to {ground} at the far end would make "
            f"{engineering(stray.voltage, 'V')}, which is {_ratio(result, stray)}.",
        ]
    flowing = result.current_shares is not None
    current = engineering(level.current, "A") if flowing else "no current"
    lines = [
        f"At the ends and the middle, the common mode peaks at {engineering(level.voltage, 'V')}, "
        f"which is {_ratio(result, level)}, and carries {current}."
    ]
    for part in sorted(PARTS, key=lambda part: -shares[part]):
        if abs(shares[part]) >= _NOTABLE:
            verb = "makes" if shares[part] > 0 else "works against the rest, and takes away"
            lines.append(
                f"The {PART_NAMES[part]} {verb} {abs(100 * shares[part]):.0f} % of it: "
                f"{_cause(result, part)}."
            )
    if not flowing:
        lines.append("With no current it is only the pair's mean potential, and does not ring.")
    if remedies := result.remedies:
        best, text = remedies[0].level, change(result, remedies[0])
        lines.append(
            f"The best single change: {text[0].lower()}{text[1:]}. That leaves "
            f"{100 * best.rms / level.rms:.0f} % of the rms noise, and a peak of "
            f"{_amount(best.voltage, 'V', result.normal_peak)}."
        )
    else:
        lines.append("No single change that was tried lowers it. Balance these parts together.")
    return lines


def share_table(result: Noise) -> Rows:
    columns = result.shares, result.current_shares
    return [["Part", "Imbalance", "Share of the voltage", "Share of the current"]] + [
        [PART_NAMES[part].capitalize(), number(result.imbalances[part])]
        + [_percent(shares[part]) if shares else "none" for shares in columns]
        for part in PARTS
    ]


def remedy_table(result: Noise) -> Rows:
    volts, amperes = result.normal_peak, np.abs(result.origin.response.currents[..., 0]).max()
    levels = [("As it is", result.level), *((change(result, t), t.level) for t in result.remedies)]
    return [["Change", "Peak", "Rms", "Current", "Far signal"]] + [
        [
            text,
            *(_amount(value, "V", volts) for value in (level.voltage, level.rms)),
            _amount(level.current, "A", amperes),
            _amount(level.signal, "V", volts),
        ]
        for text, level in levels
    ]


def solution_table(result: Noise) -> Rows:
    modes, run = result.setup.roles.modes, result.ngspice
    peaks = np.abs(result.waveforms["modal"]).max(axis=(0, 1))
    labels = {"fdtd": f"FDTD on {result.fdtd.cells:,} cells"}
    labels |= {"ngspice": f"ngspice {run.version} on the {run.form} form"} if run else {}
    return [
        ["At the two ends", *(mode.capitalize() for mode in modes)],
        ["Peak of the modal solution", *(_amount(peak, "V", peaks[0]) for peak in peaks)],
        *(
            [
                f"Difference of {labels[name]}",
                *(_amount(gap, "V", peaks[0] / 100) for gap in gaps.values()),
            ]
            for name, gaps in result.differences.items()
        ),
    ]


def verdict(result: Noise) -> Verdict:
    count = "three" if result.ngspice else "two"
    verb = "agree within" if result.agreed else "DIFFER by"
    lines = [f"The {count} solutions {verb} {100 * result.disagreement:.2g} % of the signal."]
    if not result.line.lossless:
        fitted = "the FDTD, like the subcircuit, fits" if result.ngspice else "the FDTD fits"
        lines.append(f"The modal one has the losses exactly; {fitted} them with real poles.")
    return Verdict(Finding(result.agreed, " ".join(lines)))


def matrix_table(result: Noise) -> Rows:
    bounces, letters = result.bounces, [mode[0] for mode in result.setup.roles.modes]
    entries = [(i, j) for i in range(len(letters)) for j in range(len(letters))]
    impedance = bounces.impedance.real
    roots = np.sqrt(np.diagonal(impedance, axis1=1, axis2=2))
    both: dict[str, Array] = {
        "Z (Ω)": bounces.impedance,
        "Coupling": impedance / roots[:, None] / roots[..., None],
        "T (Ω)": bounces.transmission,
        "M": bounces.division,
        "Γ": bounces.reflection,
    }
    matrices: dict[str, Array] = {}
    for name, (near, far) in both.items():
        same = name in ("Z (Ω)", "Coupling") and np.allclose(near, far)
        matrices |= {name: near} if same else {f"{name}, near": near, f"{name}, far": far}
    matrices["α"] = bounces.round_trip
    return [["Matrix", *(letters[i] + letters[j] for i, j in entries)]] + [
        [name, *(number(matrix[at], max(1, np.abs(matrix).max())) for at in entries)]
        for name, matrix in matrices.items()
    ]


def pulse_table(result: Noise) -> Rows:
    assert result.pulses is not None
    return [["Pass", "Towards", *(mode.capitalize() for mode in result.setup.roles.modes)]] + [
        [str(k), ("far end", "near end")[k % 2]]
        + [f"{number(volts, 10 * result.normal_peak)} V" for volts in row]
        for k, row in enumerate(result.pulses)
    ]


def energy_table(result: Noise) -> Rows:
    roles, response = result.setup.roles, result.origin.response
    named = len(roles.modes)

    def lumped(values: Array) -> Array:
        rest = [values[..., named:].sum(axis=-1, keepdims=True)] * bool(roles.others)
        return np.concatenate([values[..., :named], *rest], axis=-1)

    energies, peaks = lumped(response.energies), np.abs(lumped(response.powers)).max(axis=(0, 1))
    joules, watts = (math.sqrt(NIL) * np.abs(values).max() for values in (energies, peaks))
    return [["Mode", "Peak power", *(f"Energy, {place}" for place in PLACES)]] + [
        [name.capitalize(), _amount(peak, "W", watts), *(_amount(e, "J", joules) for e in column)]
        for name, peak, column in zip((*roles.modes, "others"), peaks, energies.T, strict=False)
    ]
