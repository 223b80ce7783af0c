"""Modal results as an answer, a table and charts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from modalspice.models.arrays import Real
from modalspice.models.modal.bases import PortLayout
from modalspice.models.words import engineering, in_hertz
from modalspice.report.plotting import Axis, Chart, hertz_axis
from modalspice.report.readings import DEEPEST, in_decibels, spans, widest
from modalspice.report.sampled import level_axis, sampled_curves
from modalspice.report.sections import Section

_COLUMNS = 6
_MOST_CURVES = 5
_ROUNDING = -150.0  # dB: less conversion than this is the leaks' and the arithmetic's
_DEPTH = 120.0  # dB that a chart spans at most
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


def shown_points(hertz: Real) -> list[int]:
    """Return a few samples, spread over the logarithm of a wide band."""
    low = hertz[hertz > 0].min(initial=hertz[-1])
    spread = np.geomspace if hertz[-1] > 30 * low else np.linspace
    return sorted({int(np.abs(hertz - at).argmin()) for at in spread(low, hertz[-1], _COLUMNS)})


def _level(level: float) -> str:
    if abs(level) > DEEPEST:
        return f"{'>' if level > 0 else '< -'}{DEEPEST:g}"
    return f"{round(level, 2) + 0.0:.2f}"


def _word(letter: str) -> str:
    return _WORDS.get(letter, f"sequence {letter[1:-1]}")


def _change(into: str, given: str) -> str:
    return f"{_word(given).removesuffix(' sequence')} to {_word(into)}"


@dataclass(frozen=True, eq=False)
class ModalFigures:
    """The `results` of `modal_figures`, in decibels by name."""

    layout: PortLayout
    hertz: Real
    results: dict[str, Real]

    @cached_property
    def _largest(self) -> tuple[str, str]:
        """The name and the meaning of the largest entry of S between two modes."""
        layout = self.layout
        between = {
            layout.entry_name(i, j): _change(a, b)
            for (j, (b, _)), (i, (a, _)) in product(enumerate(layout.ports), repeat=2)
            if a != b and "s" not in (a, b)
        }
        name = max(between, key=lambda name: self.results[name].max().round(3))
        return name, between[name]

    @cached_property
    def _families(self) -> dict[str, tuple[str, dict[str, str]]]:
        """The results worth showing, by title: a text, and each one's meaning."""
        layout, results = self.layout, self.results
        ends, letters = len(layout.groups), layout.modes.letters

        def entry(into: str, given: str) -> tuple[str, str]:
            column = layout.ports.index((given, ends + 1 if given == "s" else 1))
            name = layout.entry_name(layout.ports.index((into, min(ends, 2))), column)
            return name, _word(into) if into == given else _change(into, given)

        fed = ends == 1 and layout.singles
        own = dict(entry(letter, "s" if fed else letter) for letter in letters[:_MOST_CURVES])
        pairs = [(a, b) for b in letters for a in letters if a != b]
        pairs = sorted(pairs, key=lambda pair: results[f"P{pair[0]}{pair[1]}1"].min().round(3))
        pairs = pairs[: _MOST_CURVES - 1]
        largest, meaning = self._largest
        conversion = dict(entry(*pair) for pair in pairs) | {largest: f"{meaning}, largest"}
        families = {
            "Modes": ("S within each mode.", own),
            "Conversion": ("S between modes from end 1, and the largest such term.", conversion),
            "Converted power": (
                "The loss from a mode at end 1 into another at all ends.",
                {f"P{a}{b}1": f"power, {_change(a, b)}" for a, b in pairs},
            ),
        }
        for title, (text, meanings) in _OTHERS.items():
            if known := {name: meaning for name, meaning in meanings.items() if name in results}:
                families[title] = text, known
        return families

    def _rejection(self) -> list[str]:
        """Say what a balun rejects in its own band."""
        used = self.hertz > 0
        if "CMRR" not in self.results or not used.any():
            return []
        hertz, passed = self.hertz[used], self.results["Sds12"][used]
        band = widest(spans(hertz, passed - passed.max() + 3))
        assert band
        rejection = self.results["CMRR"][used][(hertz >= band.low) & (hertz <= band.high)]
        return [
            f"It passes the differential mode within 3 dB of its best {band.words}. There the "
            f"common-mode rejection is {'at least ' * bool(rejection.min() <= DEEPEST)}"
            f"{in_decibels(rejection.min())}."
        ]

    @property
    def answer(self) -> list[str]:
        name, meaning = self._largest
        level = self.results[name]
        said = (
            f"The largest conversion between modes is {in_decibels(level.max())} at "
            f"{in_hertz(self.hertz[level.argmax()])}: {name}, from {meaning}."
        )
        none = f"No mode converts into another: every such term is under {_ROUNDING:g} dB."
        return [*self._rejection(), said if level.max() > _ROUNDING else none]

    @property
    def table(self) -> list[list[str]]:
        points = shown_points(self.hertz)
        return [["dB", *(engineering(self.hertz[k], "Hz") for k in points), ""]] + [
            [name, *(_level(self.results[name][k]) for k in points), meaning]
            for _, meanings in self._families.values()
            for name, meaning in meanings.items()
        ]

    def _charts(self, meanings: dict[str, str]) -> list[Chart]:
        """Return a chart, unless there is one frequency, or nothing but rounding to draw."""
        used = self.hertz > 0
        named: dict[str, Real] = {}
        for name, meaning in meanings.items():
            row, label = self.results[name][used].clip(-DEEPEST, DEEPEST), f"{name}, {meaning}"
            # One curve would hide its twin, so they share a line.
            twin = next((key for key in named if np.allclose(named[key], row, atol=1e-3)), None)
            named[f"{twin} (and {name})" if twin else label] = named.pop(twin) if twin else row
        if used.sum() < 2 or all(np.abs(row).min() > -_ROUNDING for row in named.values()):
            return []
        across, first = hertz_axis(self.hertz[used]), next(iter(meanings))
        is_gain = first.startswith("S") or first == "radiation"
        up = level_axis("dB", [*named.values()], _DEPTH) if is_gain else Axis("Loss (dB)")
        return [Chart(across, up, sampled_curves(across, self.hertz[used], named), height=300)]

    def sections(self, diagnosis: Sequence[str], with_losses: bool = True) -> list[Section]:
        """Open with the balance. A page that has the insertion losses already can do without."""
        found = {
            title: Section(title, text, charts=self._charts(meanings))
            for title, (text, meanings) in self._families.items()
            if with_losses or ("asymmetrical" not in meanings and "symmetrical" not in meanings)
        }
        first = found.pop("Balance" if "CMRR" in self.results else "Conversion")
        answer = [*self.answer, " ".join(diagnosis)]
        text = "Entries of S are gains, and the other results are losses."
        return [
            replace(
                first,
                title="How well is it balanced?",
                text=first.text * bool(first.charts),
                answer=answer,
            ),
            *(section for section in found.values() if section.charts),
            Section("Results in modes", text, table=self.table),
        ]
