"""What a line's user asks first: its loss, crosstalk and impedance, or what a field induces."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from modalspice.models.arrays import Complex, Real
from modalspice.models.fields.illuminated import IlluminatedLine
from modalspice.models.fields.incident import PlaneWave
from modalspice.models.lines.drawing import Wire
from modalspice.models.lines.line import Line
from modalspice.models.model import SILENCE
from modalspice.models.nonuniform.line import NonuniformLine
from modalspice.models.nonuniform.terminated import NO_CROSSTALK, Terminated, terminated
from modalspice.models.sweeps import band_grid, with_peaks
from modalspice.models.waves import decibels, from_decibels
from modalspice.models.words import engineering, in_hertz, listed
from modalspice.report.plotting import INK, Axis, Chart, Curve, curves, hertz_axis
from modalspice.report.readings import in_decibels, least_to_most, uneven_loss
from modalspice.report.sections import Section

_MOST_CURVES = 5
_QUIET = -40.0  # dB, or 1 %
_FELT = -26.0  # dB of crosstalk, which takes 0.01 dB from its source
_SHOWN_RANGE = 80.0  # dB below the highest level
_BOARD_BAND = 2e9  # hertz, from which loss is usually plotted on a linear axis
_ENDS = "near", "far"


def questions(model: Line | NonuniformLine | IlluminatedLine) -> list[Section]:
    """Return a section for each question that suits the line, the likeliest first."""
    line = model.line if isinstance(model, IlluminatedLine) else model
    if line.fmax is None:
        return []
    ended, sections = terminated(line), []
    if ended.varies:
        sections.append(_along(ended))
    if not line.lossless:
        sections.append(_loss(ended))
    if len(ended.signals.names) > 1:
        sections.append(_crosstalk(ended))
    sections = sections or [_mismatch(ended)]
    if not ended.varies:
        first = sections[0]
        answer = [*first.answer, _impedance(ended), *_as_a_pair(ended)]
        if line.lossless and len(ended.signals.names) == 1:
            answer.reverse()
        sections[0] = replace(first, answer=answer)
    return [_induced(model, ended), *sections] if isinstance(model, IlluminatedLine) else sections


def _is_pair(ended: Terminated) -> bool:
    return all(ended.signals.pairs) or getattr(ended.line, "balanced", False)


def _subject(ended: Terminated) -> str:
    """Name what the figures are of."""
    signals = ended.signals
    if len(signals.names) > 1:
        return f"each {'pair' if all(signals.pairs) else 'signal'}"
    if _is_pair(ended):
        return "the pair"
    return "the line" if ended.line.conductors == 1 else f"conductor {signals.names[0]}"


def _labels(ended: Terminated) -> list[str]:
    named = zip(ended.signals.names, ended.signals.pairs, strict=True)
    labels = [f"pair {name}" if is_pair else name for name, is_pair in named]
    return [ended.line.name] if ended.line.conductors == 1 else labels


def _ohms(values: Iterable[float]) -> str:
    return least_to_most(values, "Ω")


def _ends(ended: Terminated) -> str:
    near, far = (_ohms(row[: len(ended.signals.names)]) for row in ended.loads)
    return f"ends of {near}" if near == far else f"a near end of {near} and a far end of {far}"


def _terminations(ended: Terminated) -> str:
    """Say how each conductor ends."""
    signals, top = ended.signals, in_hertz(ended.line.band)
    text = f"Each signal ends in a resistor of its own impedance at {top}, at both ends."
    if signals.common.size:
        common = _ohms(ended.loads[0, len(signals.names) :])
        text += f" A pair is driven differentially, and its common mode ends in {common}."
    if signals.grounded:
        text += f" Tied to the reference at both ends: {listed(signals.grounded)}."
    return text


def _impedance(ended: Terminated) -> str:
    kind = "differential impedance" if _is_pair(ended) else "impedance"
    lossless = " has no loss," * (ended.line.lossless and len(ended.signals.names) == 1)
    subject, ohms = _subject(ended), _ohms(ended.impedances[0])
    if not ended.line.lossless:
        subject = f"at {in_hertz(ended.line.band)}, {subject}"
    subject = subject[0].upper() + subject[1:]
    article = "a" if _is_pair(ended) else "an"
    delay = least_to_most(ended.delays, "s")
    return f"{subject}{lossless or ' has'} {article} {kind} of {ohms} and a delay of {delay}."


def _maybe_pair(ended: Terminated) -> Terminated | None:
    """Return two like conductors as a pair, where their source does not say how they are used."""
    line, ohms = ended.line, ended.impedances[0]
    drawing = line.layout and line.layout.drawing
    is_ribbon = drawing and type(drawing.reference_part) is Wire
    is_two = line.conductors == len(ohms) == 2 and not is_ribbon
    return terminated(line, True) if is_two and math.isclose(*ohms, rel_tol=0.02) else None


def _as_a_pair(ended: Terminated) -> list[str]:
    if not (pair := _maybe_pair(ended)):
        return []
    loss = f", and lose {in_decibels(pair.losses[-1, 0])} at {in_hertz(pair.line.band)}"
    return [
        f"Driven as a pair, the two have a differential impedance of {_ohms(pair.impedances[0])}"
        f"{loss * (not pair.line.lossless)}."
    ]


def _some(ended: Terminated, values: Real, rank: Real) -> dict[str, Real]:
    """Name the columns. Those that look alike share a curve, and of many the extremes stay."""
    alike: dict[int, list[str]] = {}
    for k, label in enumerate(_labels(ended)):
        same = (j for j in alike if np.allclose(values[:, j], values[:, k], rtol=2e-3))
        alike.setdefault(next(same, k), []).append(label)
    shown = list(alike)
    if len(shown) > _MOST_CURVES:
        notes = {
            min(shown, key=lambda k: rank[k]): "least",
            max(shown, key=lambda k: rank[k]): "most",
        }
        return {f"{alike[k][0]} (the {note})": values[:, k] for k, note in notes.items()}
    return {listed(alike[k], 3): values[:, k] for k in shown}


def _loss(ended: Terminated) -> Section:
    line, hertz, losses = ended.line, ended.hertz, ended.losses.clip(0)
    top, tenth = (
        f"{least_to_most(losses[np.abs(hertz - at).argmin()], 'dB')} at {in_hertz(at)}"
        for at in (line.band, line.band / 10)
    )
    answer = (
        f"Over {line.length_text(line.length)}, {_subject(ended)} loses {top} and {tenth}, between "
        f"{_ends(ended)}."
    )
    named, text = _some(ended, losses, losses[-1]), _terminations(ended)
    if ended.crosstalk.max() > _FELT:
        answer += " That includes the power lost to crosstalk."
    if pair := _maybe_pair(ended):
        named["as a pair"] = np.interp(hertz, pair.hertz, pair.losses[:, 0])
    traces = curves(hertz, named)
    figures = np.reshape(line.datasheet_loss if isinstance(line, Line) else (), (-1, 2))
    if len(figures):
        traces.append(Curve("datasheet", figures[:, 0], line.length * figures[:, 1], INK, "points"))
    is_linear = line.band >= _BOARD_BAND and not len(figures)
    across = Axis(unit="Hz", range=(0, line.band)) if is_linear else hertz_axis(hertz)
    if len(figures):
        across = replace(across, range=(0.9 * hertz[0], 1.1 * line.band))
    title = f"{'Differential loss' if _is_pair(ended) else 'Insertion loss'} (dB)"
    chart = Chart(across, Axis(title, log=bool(len(figures))), traces)
    uneven = uneven_loss(hertz, losses.max(axis=1))
    return Section("How much does it lose?", text, answer=[answer, *uneven], charts=[chart])


def _levels(hertz: Real, named: Mapping[str, Real], title: str, height: int = 320) -> Chart:
    """Plot decibels, down to where they no longer matter."""
    values = np.array([*named.values()])
    high = float(values.max())
    low = max(float(values.min()), high - _SHOWN_RANGE)
    up = Axis(title, range=(low - 3, high + 3))
    return Chart(hertz_axis(hertz), up, curves(hertz, named), height=height)


def _crosstalk(ended: Terminated) -> Section:
    title, labels = "How much crosstalk is there?", _labels(ended)
    worst, levels, hertz = [ended.worst(end) for end in (0, 1)], ended.crosstalk, ended.hertz
    if levels.max() <= NO_CROSSTALK:
        drawing = ended.line.layout and ended.line.layout.drawing
        why = " Perfectly twisted pairs have none; [imbalance] gives them a real cable's."
        why *= bool(drawing and drawing.twists)
        return Section(title, _terminations(ended), answer=[f"There is no crosstalk.{why}"])

    def reached(end: int) -> str:
        level, _, source, victim = worst[end]
        if level <= NO_CROSSTALK:
            return f"none at the {_ENDS[end]} end"
        between = f", {labels[source]} to {labels[victim]}" * (len(labels) > 2)
        share = f"{100 * from_decibels(level):.3g} %"
        return f"{in_decibels(level)} ({share}{between}) at the {_ENDS[end]} end"

    answer = (
        f"Up to {in_hertz(hertz[-1])}, crosstalk reaches {reached(0)} and {reached(1)}, with "
        f"{_ends(ended)}."
    )
    highest = levels.max(axis=1)
    if first := int(np.argmax(highest > _QUIET)):
        at = np.interp(_QUIET, highest[first - 1 : first + 1], np.log(hertz[first - 1 : first + 1]))
        answer += f" It stays under 1 % up to {in_hertz(math.exp(at), 2)}."
    text = _terminations(ended) + " One signal is driven, at the near end."
    if len(labels) > 2:
        text += " At each frequency, the curves are those of the two signals that couple most."
    named = {"near end (NEXT)": levels[:, 0], "far end (FEXT)": levels[:, 1]}
    return Section(title, text, answer=[answer], charts=[_levels(hertz, named, "Crosstalk (dB)")])


def _mismatch(ended: Terminated) -> Section:
    """A lossless signal's only loss is that of ends which do not match it."""
    fixed = replace(ended, ends=ended.line.z0)
    most = float(fixed.losses.max())
    cost = f"its mismatch costs up to {in_decibels(most)}" if most > 1e-3 else "it is matched"
    named = {"passed (S21)": -fixed.losses[:, 0], "reflected (S11)": fixed.echoes[:, 0]}
    return Section(
        "What are its impedance and delay?",
        f"Between {_ends(fixed)}, which z0 sets.",
        answer=[f"Between {_ends(fixed)}, {cost}."],
        charts=[_levels(fixed.hertz, named, "|S| (dB)")],
    )


def _along(ended: Terminated) -> Section:
    line, z, ohms = ended.line, ended.along[0], ended.impedances
    kind = "differential impedance" if _is_pair(ended) else "impedance"
    worst, last = in_decibels(-ended.echoes.max()), in_decibels(-ended.echoes[-1].max())
    then = "," if worst == last else f" and {last}"
    answer = [
        f"Along its {line.length_text(line.length)}, the {kind} of {_subject(ended)} ranges from "
        f"{_ohms(ohms.ravel())}, and the delay is {least_to_most(ended.delays, 's')}.",
        f"Between {_ends(ended)}, the return loss is {worst} at worst{then} at "
        f"{in_hertz(line.band)}.",
    ]
    title = "Distance from the near end"
    across = Axis(title, "m" * line.in_metres, range=(0, line.length))
    profile = curves(z, _some(ended, ohms, ohms.mean(axis=0)))
    reflections = _some(ended, ended.echoes, ended.echoes.max(axis=0))
    charts = [
        Chart(across, Axis(f"{kind.capitalize()} (Ω)"), profile, height=260),
        _levels(ended.hertz, reflections, "Reflection, S11 (dB)", 220),
    ]
    text = _terminations(ended)
    return Section("How does its impedance change?", text, answer=answer, charts=charts)


def _induced(model: IlluminatedLine, ended: Terminated) -> Section:
    line, labels = model.line, _labels(ended)

    def volts(hertz: Real) -> Complex:
        s, none = 2j * math.pi * hertz, np.zeros((len(labels), 1))
        return ended.voltages(line.wave_matrix(s), none, model.emitted(s)[..., None])[..., 0]

    grid = band_grid(line.band, line.delays[1] + model.latency, ended.most_points)
    halves = np.outer(0.5 / (line.length * line.basis.slowness), [1, 2, 3]).ravel()
    if ended.signals.grounded:  # a conductor that is shorted at both ends rings sharply
        grid = np.union1d(grid, halves[(halves > grid[0]) & (halves < line.band)])
    hertz, found = with_peaks(volts, grid, lambda values: [np.abs(values).max(axis=(1, 2))])
    sizes = np.abs(found)
    title = "What voltage does the field induce?"
    cause = "A field of 1 V/m" if isinstance(model.field, PlaneWave) else "The field as sampled"
    text = (
        f"The line lies in {model.field.summary}, which the voltage from field to field_ref "
        f"scales. This is for 1 V there. {_terminations(ended)}"
    )
    if sizes.max() <= SILENCE:
        return Section(title, text, answer=[f"{cause} induces no voltage on {_subject(ended)}."])
    at, end, k = np.argwhere(sizes >= (1 - 1e-3) * sizes.max())[0]
    at += np.argmax(np.diff(sizes[at:, end, k], append=0) < 0)  # the top of that first peak
    where = f"the {_ENDS[end]} end" + f" of {labels[k]}" * (line.conductors > 1)
    answer = (
        f"{cause} induces up to {engineering(sizes.max(), 'V')} at {where}, at "
        f"{in_hertz(hertz[at])}, with {_ends(ended)}."
    )
    named = {
        f"{labels[k]}, " * (line.conductors > 1) + f"{name} end": decibels(sizes[:, end, k])
        for k in sorted(np.argsort(-sizes.max(axis=(0, 1)))[:2])
        for end, name in enumerate(_ENDS)
    }
    return Section(title, text, answer=[answer], charts=[_levels(hertz, named, "Voltage (dBV)")])
