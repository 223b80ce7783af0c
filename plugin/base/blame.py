"""Saying where in the input a fault lies."""

from collections.abc import Iterator
from contextlib import contextmanager

from modalspice.models.errors import InputError


@contextmanager
def about(place: object) -> Iterator[None]:
    """Puts a file, key or table in front of any InputError within, unless it is there already."""
    try:
        yield
    except InputError as error:
        said = str(error).startswith((f"{place}:", f"{place},", f"{place} at "))
        raise InputError(str(error) if said else f"{place}: {error}") from None
