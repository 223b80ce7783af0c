"""The account of a result: each thing that was taken for granted, defaulted or left out.

A reader or a solver calls `assume` where it decides. Whatever result is being made then carries
the sentence, with every warning given meanwhile, so that no layer between has to hand them on.
"""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import wraps
from typing import ParamSpec, TypeVar

from modalspice.models.errors import InputWarning


@dataclass(frozen=True, eq=False)
class Accounted:
    """A result with its `assumptions`."""

    assumptions: list[str] = field(default_factory=list, kw_only=True, repr=False, compare=False)
    """A sentence for each default, guess, omission and warning that could change the result."""


@dataclass
class Account:
    assumed: list[str] = field(default_factory=list)
    warned: list[warnings.WarningMessage] = field(default_factory=list)

    @property
    def sentences(self) -> list[str]:
        warned = (str(w.message) for w in self.warned if issubclass(w.category, InputWarning))
        return distinct([*self.assumed, *warned])


_open: ContextVar[tuple[Account, ...]] = ContextVar("accounts", default=())


def assume(*sentences: str) -> None:
    """Put sentences in the account of the result that is being made. Empty ones are left out."""
    if accounts := _open.get():
        accounts[-1].assumed += filter(None, sentences)


def so_far() -> list[str]:
    """Return the sentences of all open accounts."""
    return distinct(sentence for account in _open.get() for sentence in account.sentences)


def warned_so_far() -> list[str]:
    return [str(one.message) for account in _open.get() for one in account.warned]


def distinct(sentences: Iterable[str]) -> list[str]:
    """Return each sentence once, and not again with the name of its file or model in front."""
    found = dict.fromkeys(sentences)

    def is_repeated(sentence: str) -> bool:
        starts = (k + 1 for k, mark in enumerate(sentence) if mark in ":,/\\")
        return any(sentence[start:].lstrip() in found for start in starts)

    return [sentence for sentence in found if not is_repeated(sentence)]


@contextmanager
def apart() -> Iterator[Account]:
    """Open an account that no other sees, as for a whole command, or a trial that is dropped."""
    account = Account()
    token = _open.set((account,))
    try:
        yield account
    finally:
        _open.reset(token)


@contextmanager
def silently() -> Iterator[None]:
    """Drop all assumptions and warnings, as those of a run that is only for comparison."""
    with warnings.catch_warnings(action="ignore"), apart():
        yield


@contextmanager
def accounting(subject: str = "") -> Iterator[Account]:
    """Collect assumptions and warnings, and then hand them on, the former under their `subject`."""
    account = Account()
    token = _open.set((*_open.get(), account))
    try:
        with warnings.catch_warnings(record=True, action="always", category=InputWarning) as caught:
            account.warned = caught
            yield account
    finally:
        _open.reset(token)
        assume(*(f"{subject}: {said}" if subject else said for said in account.assumed))
        for one in account.warned:
            warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)


Arguments = ParamSpec("Arguments")
Made = TypeVar("Made", bound=Accounted)


def accounted(make: Callable[Arguments, Made]) -> Callable[Arguments, Made]:
    """Give a function's new result the assumptions and warnings that went into it."""

    @wraps(make)
    def with_account(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Made:
        with accounting() as account:
            result = make(*arguments, **keywords)
            assume(*result.assumptions)
        # A copy made by `replace` shares its list with the original, so that is not extended.
        object.__setattr__(result, "assumptions", account.sentences)
        return result

    return with_account
