"""A kind of model joins a spec to its generator, its report and its figures of merit."""

from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass
from typing import Any

from modalspice.checking.result import Check
from modalspice.generators.subcircuit import Subcircuit
from modalspice.models.model import Device, Result
from modalspice.models.parallel import one_thread
from modalspice.report.sections import Build, Section
from modalspice.spec.schema import Spec


@dataclass(frozen=True)
class Kind:
    """Each folder of `kinds` has one of these, as KIND in its `kind.py`.

    `generate` takes a model and a form. If the kind `holds_models`, it also takes a function that
    generates those. `results` are its figures of merit, and `slow_results` those that take too
    long for `build`.

    `answer` says in a sentence or two what an engineer asks first of such a part. `opening` puts
    that question, with the answer and its plot, at the top of the page; a notebook shows it without
    a check. `sections` are the rest of the kind's own part of the report.
    """

    spec: type[Spec]
    forms: tuple[str, ...]
    generate: Callable[..., Subcircuit]
    sections: Callable[[Any, Check, Build], list[Section]]
    results: Callable[[Any], Iterable[Result]] = lambda _: ()
    slow_results: Callable[[Any], Iterable[Result]] = lambda _: ()
    holds_models: bool = False
    check: Callable[..., Check] | None = None  # in place of the check of S, with its arguments
    _: KW_ONLY
    answer: Callable[[Any], list[str]] = lambda _: []
    opening: Callable[[Any, Check | None], list[Section]] = lambda *_: []

    def answer_of(self, model: Device) -> list[str]:
        with one_thread():
            return self.answer(model)

    def all_results(self, model: Device) -> list[Result]:
        with one_thread():
            return [*self.results(model), *self.slow_results(model)]
