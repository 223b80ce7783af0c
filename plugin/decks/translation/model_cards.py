"""Models and their devices. A key that is left is for ngspice, whose word on it is then checked."""

from dataclasses import replace

from modalspice.decks.translation import diodes, switches, transistors
from modalspice.decks.translation.devices import HEAT, read_device
from modalspice.decks.translation.formulas import value
from modalspice.decks.translation.passives import is_multiplier
from modalspice.decks.translation.reading import ModelCard, Reading, card, without
from modalspice.formats.spice.numbers import number_of
from modalspice.formats.spice.trees import is_expression
from modalspice.models.errors import InputError

_SEMICONDUCTORS = {"d", "nmf", "pmf", *transistors.FAMILIES}
DEVICES = {*_SEMICONDUCTORS, *switches.KINDS, "r", "c", "l", "res", "cap", "ind", "ltra", "urc"}
_FOREIGN = {"nigbt": "IGBT", "pigbt": "IGBT", "gasfet": "GaAsFET", "core": "magnetic core"}
_FOREIGN |= {"trn": "lossy T line"}
_TEXTS = ("version", "file")
_OF_LTRA = {"r", "l", "g", "c", "len", "rel", "abs", "compactrel", "compactabs"}
_FLAGS_OF_LTRA = {"nocontrol", "steplimit", "nosteplimit", "lininterp", "quadinterp", "mixedinterp"}
_FLAGS_OF_LTRA |= {"truncnr", "truncdontcut"}


def model(reading: Reading) -> list[str]:
    given, text = reading.model_card(reading.statement), reading.statement.card.text
    if (given.kind in _FOREIGN and not reading.dialect.is_ngspice) or given.kind.endswith("igbt"):
        raise InputError(f"ngspice has no {_FOREIGN[given.kind]} model. Use a subcircuit.")
    if given.kind == "s" or is_multiplier(given):
        return []
    if given.kind not in DEVICES:  # a line's, which is read later, or a code model's
        return [text]
    _require_plain(given)
    if given.kind in _SEMICONDUCTORS and not (reading.dialect.is_ngspice or diodes.is_ideal(given)):
        reading.assume(f"Semiconductors follow ngspice's equations, not {reading.dialect.title}'s")
    keys = {
        "tnom" if key == "t_measured" else key: text if key in _TEXTS else value(reading, text)
        for key, text in given.keys.items()
    }
    return [_written(made) for made in _for_ngspice(reading, replace(given, keys=keys))]


def _require_plain(given: ModelCard) -> None:
    """Refuse what ngspice would skip without a word: a lone number, or the end of a bad one."""
    for flag in (flag for flag in given.flags if not flag[0].isalpha()):
        raise InputError(
            f"model {given.name} has {flag[:40]!r} with no key. Remove it, or mend its number."
        )
    for key, text in given.keys.items():
        if key not in _TEXTS and number_of(text) is None and not is_expression(text):
            raise InputError(
                f"model {given.name} has {key.upper()}={text[:40]}, which is no number. Correct it."
            )


def _for_ngspice(reading: Reading, given: ModelCard) -> list[ModelCard]:
    if given.kind in switches.KINDS:
        return switches.model(reading, given)
    if given.kind in ("cap", "ind"):
        raise InputError(
            f"model {given.name} has a key that no {given.kind.upper()} has. Remove it."
        )
    if given.kind == "ltra":  # the native solver reads this model too
        given.refuse(given.keys.keys() - _OF_LTRA)
        given.require_flags(*_FLAGS_OF_LTRA)
    if given.kind not in ("d", "vdmos", "njf", "pjf"):
        given.refuse(["m"])  # which ngspice drops without a word
    needs_parts = diodes.has_low_breakdown(given) or transistors.needs_parts(given)
    if needs_parts and given.name.lower() not in reading.survey.names_in_use:
        raise InputError(f"model {given.name} needs parts beside each device, and none names it.")
    if given.kind == "d":
        return diodes.model(reading, given)
    return transistors.model(reading, given) if given.kind in transistors.FAMILIES else [given]


def _written(given: ModelCard) -> str:
    """Write a model without the keys of its temperature, which each device takes to its card."""
    flags = [flag for flag in given.flags if flag.lower() != "noiseless"]
    return card(".model", [given.name, given.kind, *flags], without(given.keys, *HEAT))


def device(reading: Reading) -> list[str]:
    """Translate a card that names a model, with any parts that ngspice's own device lacks."""
    found, letter = read_device(reading), reading.statement.keyword[0]
    if (given := found.model) and letter == given.kind == "d" and len(found.nodes) == 2:
        return diodes.diode(found, given)
    if given and letter in "sw" and given.kind in switches.KINDS:
        return switches.switch(found, given)
    if given and letter in "jm" and given.kind in transistors.FAMILIES:
        return transistors.transistor(found, given)
    return [found.card]
