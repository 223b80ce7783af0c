"""The KEY=VALUE parameters of a line's cards."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from modalspice.formats.spice.cards import Card, Word, refuse_decimal_commas
from modalspice.models.errors import InputError, warn

_SPELLINGS = {"lo": "l0", "co": "c0", "ro": "r0", "go": "g0", "len": "length"}
_SPELLINGS |= {"r0gnd": "rognd", "rgnd": "rognd"}

# These of a W, CPL or SP model hold numbers, for which a deck may have expressions.
_NUMERIC = {"n", "fgd", "length", *"rlgc", "r0", "l0", "g0", "c0", "rs", "gd"}
_NUMERIC |= {"rognd", "rsgnd", "lgnd", "fstart", "fstop", "ni", "dc", "infinity", "data"}
# These steer another simulator's method or output, and leave the line as it is.
_OF_THE_SOLVER = ("delayopt", "risetime", "fitgc", "printzo", "mixedmode", "noise")
# These choose how L and C follow from the loss.
_OF_THE_LAW = ("includersimag", "includegdimag", "multidebye", "wp")
# Values that ask for what is done anyway.
_AS_IT_IS: dict[str, tuple[str | float, ...]] = {
    **dict.fromkeys(("includersimag", "includegdimag"), ("yes", 1)),
    **dict.fromkeys(("m", "scale_rs"), (1,)),
    **dict.fromkeys(("tc1", "tc2", "dtemp"), (0,)),
}
_INSTEAD = {
    "m": "Write that many elements.",
    "scale_rs": "Multiply Rs by it.",
    **dict.fromkeys(("tc1", "tc2", "dtemp"), "Give R0 at the line's temperature."),
}


@dataclass(frozen=True, eq=False)
class Parameters:
    """A card's parameters by their plain names, each as its key and the words of its value."""

    card: Card
    given: dict[str, tuple[Word, list[Word]]]

    @classmethod
    def of(cls, card: Card, pairs: Iterable[tuple[Word, list[Word]]]) -> Self:
        given = {}
        for key, values in pairs:
            name = _SPELLINGS.get(key.text.lower(), key.text.lower())
            if name in given:
                raise key.error(f"{key.text} is given twice. Keep one.")
            if not values:
                raise key.error(f"{key.text} has no value. Is the file cut off?")
            given[name] = key, values
        return cls(card, given)

    @classmethod
    def of_model(cls, card: Card, after: Card | None) -> Self:
        """Read a `.model`. If the card `after` it has lost its `+`, matrices would be missing."""
        if after and re.match(r"\w+\s*=|[-.]?\d", after.text):
            raise after.error("this continues the model, so start it with '+'.")
        refuse_decimal_commas(card.parts)
        leading, pairs = card.split()
        for stray in leading[3:]:
            raise stray.error(f"{stray.text!r} needs a value, as in N=2.")
        return cls.of(card, pairs)

    def __contains__(self, name: str) -> bool:
        return name in self.given

    def word(self, name: str) -> Word:
        """Return the value of a parameter that takes only one."""
        first, *more = self.given[name][1]
        if more and first.is_number():
            raise spaced_suffix(name, more[0])
        return first

    @cached_property
    def _expressions(self) -> list[Word]:
        numeric = (name for name in self.given if name in _NUMERIC)
        return [word for name in numeric for word in self.given[name][1] if not word.is_number()]

    def evaluated(self, value: Callable[[str], float]) -> Self:
        """Return these parameters with a number in place of each expression."""
        new = {word: Word(repr(value(word.text)), word.line) for word in self._expressions}
        if not new:
            return self
        pairs = self.given.items()
        return replace(self, given={k: (key, [new.get(w, w) for w in v]) for k, (key, v) in pairs})

    def require(self, *names: str) -> None:
        for name in (name for name in names if name not in self):
            raise self.card.error(f"the model has no {name.upper()}. Add it. Is the file cut off?")

    def judge_the_rest(self, *known: str) -> None:
        """Judge the parameters that the caller does not read, and refuse any that may matter."""
        for name, (key, (value, *more)) in self.given.items():
            if name in known or name in _OF_THE_SOLVER:
                continue
            given = value.number() if value.is_number() else value.text.strip("'\"").lower()
            if given in _AS_IT_IS.get(name, ()) and not more:
                continue
            if name not in _OF_THE_LAW:
                advice = _INSTEAD.get(name, "Check its spelling, or remove it to go on without.")
                said = f"{key.text[:40]} is not supported, and may change the line."
                raise key.error(f"{said} {advice}")
            warn(
                f"line {key.line}: {key.text} is not supported. The line has the same loss by a "
                "causal law, so its delay may differ from the other simulator's."
            )


def spaced_suffix(key: str, suffix: Word) -> InputError:
    return suffix.error(
        f"{suffix.text[:40]!r} follows the {key}. Give one number, with no space before its suffix."
    )
