"""The KEY=VALUE parameters of a line's cards."""

from modalspice.formats.spice.cards import Card, Word, refuse_decimal_commas
from modalspice.models.errors import InputError, warn

Parameters = dict[str, tuple[Word, list[Word]]]

_SPELLINGS = {"lo": "l0", "co": "c0", "ro": "r0", "go": "g0", "len": "length"}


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
    for name, (key, values) in parameters.items():
        # Our skin effect always has its imaginary part.
        if name not in known and (name, values[0].text.lower()) != ("includersimag", "yes"):
            warn(
                f"line {key.line}: {key.text} is not supported and was ignored; "
                "the result may differ from the other simulator's."
            )
