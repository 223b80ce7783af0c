"""Every error that modalspice raises on purpose, with the command's exit code."""

import numbers
import warnings
from collections.abc import Iterator
from contextlib import contextmanager


class ModalspiceError(Exception):
    """A failure whose message is meant for the user."""

    exit_code = 1


class ToleranceError(ModalspiceError):
    """No subcircuit of the requested form meets the tolerance."""


class InputError(ModalspiceError, ValueError):
    """Bad input. The message says where, what, and what to do."""

    exit_code = 2


class Disagreement(InputError):
    """Inputs that contradict each other. The message's `lines` are a table of the differences."""

    @property
    def lines(self) -> list[str]:
        return str(self).split("\n")


class NgspiceError(ModalspiceError):
    """ngspice is missing, crashed, timed out or could not run the circuit."""

    exit_code = 3


class InputWarning(UserWarning):
    """Input that was accepted, but that the user should look at."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)


def require_range(key: str, given: object, low: float, high: float, unit: str = "") -> float:
    """Return a plain float within [low, high]. numpy's own would print as code in a netlist."""
    if not isinstance(given, numbers.Real):
        raise InputError(f"{key} is {given!r}. Give one number, in SI units.")
    value = float(given)
    if not low <= value <= high:
        unit = f" {unit}" if unit else ""
        wanted = "a positive value," if value <= 0 < low else "a value"
        raise InputError(f"{key} is {value:g}{unit}. Give {wanted} from {low:g} to {high:g}{unit}.")
    return value


def require_whole(key: str, given: object, low: int, high: int) -> int:
    if not isinstance(given, numbers.Integral) or not low <= int(given) <= high:
        raise InputError(f"{key} is {given!r}. Give a whole number from {low} to {high:,}.")
    return int(given)


def printable(message: object) -> str:
    """Replace control characters, so that a file's text in a message cannot steer the terminal."""
    return "".join(c if c.isprintable() else " " for c in str(message))


@contextmanager
def about(place: object) -> Iterator[None]:
    """Puts a file, key or table in front of any InputError within, unless it is there already."""
    try:
        yield
    except InputError as error:
        said = str(error).startswith((f"{place}:", f"{place},", f"{place} at "))
        raise InputError(str(error) if said else f"{place}: {error}") from None
