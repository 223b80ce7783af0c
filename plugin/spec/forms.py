"""The forms in which a key's value may be written. Readers state them, for the JSON Schema."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

Read = TypeVar("Read", bound=Callable[..., object])


class Form(NamedTuple):
    """All that a reader takes. Each field adds a way to write the value."""

    unit: str | None = None  # a quantity in this SI unit, which is "" for a ratio
    bounds: tuple[float, float] | None = None  # of a number
    endings: tuple[str, ...] = ()  # a text that ends in one of these other units, such as "oz"
    words: tuple[str, ...] = ()  # one of the choices that an editor offers
    synonyms: tuple[str, ...] = ()  # or one that it does not
    any_of_type: tuple[str, ...] = ()  # any value of one of these JSON types
    each: "Form | None" = None  # a list of these
    entries: tuple[int, int] | None = None  # the least and the most entries of that list
    table: Any = None  # a table with the keys of this class
    keys: tuple[tuple[str, str, "Form"], ...] = ()  # a table with these keys and descriptions
    named: "Form | None" = None  # a table of these, under names that the user chooses

    @property
    def most(self) -> int:
        """The most entries that its list may have."""
        return self.entries[1] if self.entries else 0

    def listed(self, least: int, most: int) -> "Form":
        """Return the form of a list of such values."""
        return Form(each=self, entries=(least, most))

    def or_listed(self, most: int) -> "Form":
        """Return the form of one such value, or a list of them."""
        # A list is then either one value or many, so an entry may be either a part or a whole.
        each = self.each._replace(each=self.each, entries=self.entries) if self.each else self
        return self._replace(each=each, entries=(0, max(most, self.most)))


INFINITE = ("null",)
"""TOML's `inf`, which JSON lacks. Taplo reads it as null."""

TEXT = Form(any_of_type=("string",))
NAME = Form(any_of_type=("string", "number"))
"""A name, which needs no quotes if it is a number."""

SWITCH = Form(
    bounds=(0, 1),
    synonyms=("true", "false", "yes", "no", "on", "off", *"tfyn10", "1.0", "0.0"),
    any_of_type=("boolean",),
)


def as_typed(unit: str) -> Form:
    """Return the form of a quantity that has spellings of its own, such as "4u7" or "80 mm2"."""
    return Form(unit, any_of_type=("string",))


def takes(form: Form) -> Callable[[Read], Read]:
    """State what a reader takes."""

    def stated(read: Read) -> Read:
        vars(read)["form"] = form
        return read

    return stated


def form_of(read: Callable[..., object]) -> Form:
    """Return what a reader has stated."""
    return NAME if read is str else vars(read)["form"]
