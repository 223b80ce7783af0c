"""The KEY=VALUE parameters of a line's cards."""

from modalspice.formats.spice.cards import Card, Word, refuse_decimal_commas
from modalspice.models.errors import InputError, warn

Parameters = dict[str, tuple[Word, list[Word]]]

_SPELLINGS = {"lo": "l0", "co": "c0", "ro": "r0", "go": "g0", "len": "length"}
_SPELLINGS |= {"r0gnd": "rognd", "rgnd": "rognd"}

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


def card_parameters(card: Card) -> Parameters:
    parameters: Parameters = {}
    for key, values in card.split()[1]:
        name = _SPELLINGS.get(key.text.lower(), key.text.lower())
        if name in parameters:
            raise InputError(f"line {key.line}: {key.text} is given twice. Keep one.")
        if not values:
            raise InputError(f"line {key.line}: {key.text} has no value. Is the file cut off?")
        parameters[name] = key, values
    return parameters


def model_parameters(card: Card) -> Parameters:
    refuse_decimal_commas(card.parts)
    if stray := card.split()[0][3:]:
        raise InputError(f"line {stray[0].line}: {stray[0].text!r} needs a value, as in N=2.")
    return card_parameters(card)


def require(card: Card, parameters: Parameters, *names: str) -> None:
    for name in names:
        if name not in parameters:
            raise InputError(
                f"line {card.line}: the model has no {name.upper()}. Add it. Is the file cut off?"
            )


def warn_of_the_rest(parameters: Parameters, *known: str) -> None:
    """Judge the parameters that the caller does not read, and refuse any that may matter."""
    for name, (key, (value, *more)) in parameters.items():
        if name in known or name in _OF_THE_SOLVER:
            continue
        given = value.number() if value.is_number() else value.text.strip("'\"").lower()
        if given in _AS_IT_IS.get(name, ()) and not more:
            continue
        if name not in _OF_THE_LAW:
            advice = _INSTEAD.get(name, "Check its spelling, or remove it to go on without.")
            raise key.error(f"{key.text[:40]} is not supported, and may change the line. {advice}")
        warn(
            f"line {key.line}: {key.text} is not supported. The line has the same loss by a causal "
            "law, so its delay may differ from the other simulator's."
        )
