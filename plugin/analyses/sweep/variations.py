"""What a study varies: a list or a range for a grid, or a tolerance to draw from."""

import hashlib
import math
import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any, Literal

from modalspice.base.amounts import Amount, Change, amount, shared_unit
from modalspice.base.quantities import NUMBER
from modalspice.models.errors import InputError
from modalspice.spec.overrides import plain

MAX_SAMPLES = 1_000_000

_FORMS = (
    "Write 1m,2m or 1m:3m:5 for a grid; +-5%, 2m+-1cm, +-5%:3sigma or 1m..3m to draw at random."
)
_TOLERANCE = re.compile(rf"(.*?)(?:\+/?-|±)([^:]+)(?::\s*({NUMBER})\s*(?:sigma|σ)\s*)?", re.I)
_RANGE = re.compile(r"([^:]+):([^:]+):\s*([0-9]{1,30})\s*(:\s*log\s*)?", re.I)
# What is meant as a range or a distribution, and would else pass for a word.
_GARBLED = re.compile(
    rf"\+/?-|-/?\+|±|\d[^,/\\]*(:|\.\.)|^\w+\(|^(?>{NUMBER})\s*[^\W\d]*%?(;|/?[+-]|\s)+(to\s*)?\d"
)

Mode = Literal["value", "factor", "offset"]


def _rounded(value: float) -> float:
    """Round to the table's digits, so that a row can be repeated with --set."""
    return float(f"{value:.10g}") + 0.0


@dataclass(frozen=True)
class Variation:
    """One column of inputs: an axis of the grid with its `options`, or else a random one.

    That is uniform over `centre` ± `reach`, or normal with `reach` at `sigmas` deviations.
    """

    key: str
    mode: Mode = "value"
    unit: str = ""
    options: tuple[Any, ...] = ()
    centre: float = 0.0
    reach: float = 0.0
    sigmas: float | None = None

    @property
    def is_numeric(self) -> bool:
        return not self.options or isinstance(self.options[0], float)

    @property
    def name(self) -> str:
        return self.key if self.mode == "value" else f"{self.key} {self.mode}"

    @property
    def middle(self) -> Any:
        return self.options[(len(self.options) - 1) // 2] if self.options else self.centre

    def drawn(self, seed: int, sample: int) -> float:
        """Draw a value from a hash, so that it depends on no other sample or library."""
        digest = hashlib.sha256(f"{seed} {sample} {self.name.lower()}".encode()).digest()
        share = ((int.from_bytes(digest[:8]) >> 12) + 0.5) / 2**52
        step = NormalDist().inv_cdf(share) / self.sigmas if self.sigmas else 2 * share - 1
        return _rounded(self.centre + self.reach * step)

    def setting(self, value: Any) -> tuple[str, object]:
        if self.mode == "factor":
            return self.key, Change(factor=value)
        if self.mode == "offset":
            return self.key, Change(offset=Amount(value, self.unit))
        return self.key, Amount(value, self.unit).written if self.is_numeric else value

    def about(self, nominal: Amount) -> "Variation":
        """A change of one known number, as the values that result."""
        unit = nominal.unit if self.mode == "factor" else shared_unit(nominal.unit, self.unit)
        scale, shift = (nominal.value, 0.0) if self.mode == "factor" else (1.0, nominal.value)
        if scale == 0:
            raise InputError("it is 0, so a percentage changes nothing. Give an amount.")
        return replace(
            self,
            mode="value",
            unit=unit,
            options=tuple(_rounded(scale * option + shift) for option in self.options),
            centre=_rounded(scale * self.centre + shift),
            reach=abs(scale) * self.reach,
        )


def _numbers(words: Sequence[object], bare: str) -> tuple[list[float], str, Mode] | None:
    """Read words as numbers, or return None. A signed percentage changes the source's."""
    found = [one for word in words if (one := amount(word, bare))]
    if len(found) < len(words):
        return None
    texts = [str(word).strip() for word in words]
    if any(re.fullmatch(r"[+−-].*%", text) for text in texts):
        if any(one.value and text[-1] != "%" for one, text in zip(found, texts, strict=True)):
            raise InputError("give all the values as percentages, or none.")
        return [1 + one.value for one in found], "", "factor"
    units = {one.unit for one in found if one.value or one.unit}
    if len(units) > 1:
        raise InputError("give each value its unit, all of one dimension, and a decimal point.")
    return [one.value for one in found], units.pop() if units else "", "value"


def _listed(key: str, words: Sequence[object], bare: str, as_text: bool) -> Variation:
    if not words or len(words) > MAX_SAMPLES or any(str(word) == "" for word in words):
        raise InputError(f"give 1 to {MAX_SAMPLES:,} values, none of them empty.")
    if not as_text and (found := _numbers(words, bare)):
        return Variation(key, found[2], found[1], tuple(map(_rounded, found[0])))
    return Variation(key, options=tuple(str(w) if isinstance(w, float) else w for w in words))


def _range(key: str, match: re.Match[str], bare: str) -> Variation:
    count, found = int(match[3]), _numbers([match[1], match[2]], bare)
    if found is None:
        raise InputError(f"the ends of a range are numbers. {_FORMS}")
    if not 2 <= count <= MAX_SAMPLES:
        raise InputError(f"a range has 2 to {MAX_SAMPLES:,} points, not {count:,}.")
    (start, stop), unit, mode = found
    if match[4] and not (start * stop > 0 and math.isfinite(stop / start)):
        raise InputError("a logarithmic range cannot reach or cross 0.")
    shares = (k / (count - 1) for k in range(count))
    values = (
        start * (stop / start) ** t if match[4] else start * (1 - t) + stop * t for t in shares
    )
    return Variation(key, mode, unit, tuple(map(_rounded, values)))


def _tolerance(key: str, match: re.Match[str], bare: str) -> Variation:
    around, reach, sigmas = match[1].strip(), amount(match[2], bare), match[3] and float(match[3])
    centre = amount(around, bare)
    if reach is None or reach.value < 0 or (around and centre is None):
        raise InputError(f"this is not a tolerance. {_FORMS}")
    if sigmas is not None and not 0.1 <= float(sigmas) <= 100:
        raise InputError("a tolerance lies at 0.1 to 100 standard deviations.")
    drawn = Variation(key, reach=reach.value, sigmas=float(sigmas) if sigmas else None)
    if match[2].strip().endswith("%"):
        drawn = replace(drawn, mode="factor", centre=1.0)
    elif centre and centre.value and centre.unit != reach.unit:
        raise InputError("give the value and its tolerance each its unit, of one dimension.")
    else:
        drawn = replace(drawn, mode="offset", unit=reach.unit)
    return drawn.about(centre) if centre else drawn


def read_variation(key: str, given: object, bare: str, as_text: bool) -> Variation:
    """Read a --vary. `bare` is the unit of plain numbers; `as_text` takes only words."""
    given = plain(given)
    if not isinstance(given, str):
        return _listed(key, given if isinstance(given, Sequence) else [given], bare, as_text)
    text = given.strip()
    if text.startswith("["):
        try:
            return _listed(key, tomllib.loads(f"all = {text}")["all"], bare, as_text)
        except (tomllib.TOMLDecodeError, RecursionError):
            raise InputError('this is not a TOML list, such as [["1 mm", 0], [0, 0]].') from None
    if not as_text and "," not in text:
        if match := _TOLERANCE.fullmatch(text):
            return _tolerance(key, match, bare)
        if match := _RANGE.fullmatch(text):
            return _range(key, match, bare)
        if text.count("..") == 1 and (found := _numbers(text.split(".."), bare)):
            (low, high), unit, mode = found
            return Variation(key, mode, unit, centre=(low + high) / 2, reach=abs(high - low) / 2)
    if not as_text and _GARBLED.search(text):
        raise InputError(f"{text[:40]!r} is not understood. {_FORMS}")
    return _listed(key, [word.strip() for word in text.split(",")], bare, as_text)
