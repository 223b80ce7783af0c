"""A kind of model joins a spec to its generator, its report and its figures of merit."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from modalspice.checking.result import Check
from modalspice.generators.subcircuit import Subcircuit
from modalspice.models.model import Device, Result
from modalspice.report.sections import Build, Section
from modalspice.spec.schema import Spec


@dataclass(frozen=True)
class Kind:
    """Each folder of `kinds` has one of these, as KIND in its `kind.py`.

    `generate` takes a model and a form. If the kind `holds_models`, it also takes a function that
    generates those. `sections` are the kind's own part of the report, and `results` its figures
    of merit. `slow_results` are those that take too long for `build`.
    """

    spec: type[Spec]
    forms: tuple[str, ...]
    generate: Callable[..., Subcircuit]
    sections: Callable[[Any, Check, Build], list[Section]]
    results: Callable[[Any], Iterable[Result]] = lambda _: ()
    slow_results: Callable[[Any], Iterable[Result]] = lambda _: ()
    holds_models: bool = False
    check: Callable[..., Check] | None = None  # in place of the check of S, with its arguments

    def all_results(self, model: Device) -> list[Result]:
        return [*self.results(model), *self.slow_results(model)]
