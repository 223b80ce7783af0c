"""The table of kinds. A new kind of model is one more row here."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from modalspice.checking.result import Check
from modalspice.generators.circuits.design import circuit_subcircuit
from modalspice.generators.emi.netlist import filter_subcircuit
from modalspice.generators.fields.design import lit_subcircuit
from modalspice.generators.lines.forms import FORMS, line_subcircuit
from modalspice.generators.measured.forms import MEASURED_FORMS, measured_subcircuit
from modalspice.generators.nonuniform.design import nonuniform_subcircuit
from modalspice.generators.planes.forms import PLANE_FORMS, plane_subcircuit
from modalspice.generators.subcircuit import Subcircuit
from modalspice.generators.transformers.winding import transformer_subcircuit
from modalspice.kinds.circuit.report import circuit_sections
from modalspice.kinds.circuit.spec import CircuitSpec
from modalspice.kinds.emi_filter.report import emi_sections
from modalspice.kinds.emi_filter.spec import EmiSpec
from modalspice.kinds.line.report.fields import field_sections
from modalspice.kinds.line.report.nonuniform import nonuniform_sections
from modalspice.kinds.line.report.uniform import line_sections
from modalspice.kinds.line.spec import LineSpec
from modalspice.kinds.line_filter.report import filter_sections
from modalspice.kinds.line_filter.spec import FilterSpec
from modalspice.kinds.measured.report import measured_sections
from modalspice.kinds.measured.spec import MeasuredSpec
from modalspice.kinds.plane.report import plane_sections
from modalspice.kinds.plane.spec import PlaneSpec
from modalspice.kinds.transformer.report import transformer_sections
from modalspice.kinds.transformer.spec import TransformerSpec
from modalspice.models.circuits.circuit import Circuit
from modalspice.models.emi.filter import EmiFilter
from modalspice.models.emi.results import emi_results
from modalspice.models.errors import InputError
from modalspice.models.fields.lit import LitLine
from modalspice.models.filters.line_filter import LineFilter, filter_results
from modalspice.models.lines.line import Line
from modalspice.models.measured.measured import Measured
from modalspice.models.measured.quality import measured_results
from modalspice.models.model import Model, Result, require_model
from modalspice.models.nonuniform.line import NonuniformLine
from modalspice.models.planes.findings import plane_findings, plane_results
from modalspice.models.planes.plane import Plane
from modalspice.models.transformers.performance import transformer_results
from modalspice.models.transformers.transformer import Transformer
from modalspice.report.sections import Build, Section
from modalspice.spec.schema import Spec


@dataclass(frozen=True)
class Kind:
    """`sections` are the kind's own part of the report, and `results` its figures of merit.

    `findings` are those too slow for `build`. Its starter is NAME/starters/NAME.toml.
    """

    name: str
    model: type[Model]
    spec: type[Spec]
    forms: tuple[str, ...]
    generate: Callable[[Any, str], Subcircuit]
    sections: Callable[[Any, Check, Build], list[Section]]
    results: Callable[[Any], Iterable[Result]] = lambda _: ()
    findings: Callable[[Any], Iterable[Result]] = lambda _: ()

    def all_results(self, model: Model) -> list[Result]:
        return [*self.results(model), *self.findings(model)]


def _circuit(circuit: Circuit, form: str) -> Subcircuit:
    return circuit_subcircuit(circuit, form, lambda inner: kind_of(inner).generate(inner, form))


KINDS = (
    Kind("line", Line, LineSpec, FORMS, line_subcircuit, line_sections, lambda line: line.notes),
    Kind(
        "line", LitLine, LineSpec, FORMS, lit_subcircuit, field_sections, lambda lit: lit.line.notes
    ),
    Kind(
        "line",
        NonuniformLine,
        LineSpec,
        FORMS,
        nonuniform_subcircuit,
        nonuniform_sections,
        lambda line: line.notes,
    ),
    Kind("circuit", Circuit, CircuitSpec, FORMS, _circuit, circuit_sections),
    Kind(
        "transformer",
        Transformer,
        TransformerSpec,
        FORMS,
        transformer_subcircuit,
        transformer_sections,
        transformer_results,
    ),
    Kind("line_filter", LineFilter, FilterSpec, FORMS, _circuit, filter_sections, filter_results),
    Kind(
        "plane",
        Plane,
        PlaneSpec,
        PLANE_FORMS,
        plane_subcircuit,
        plane_sections,
        plane_results,
        plane_findings,
    ),
    Kind("emi_filter", EmiFilter, EmiSpec, FORMS, filter_subcircuit, emi_sections, emi_results),
    Kind(
        "measured",
        Measured,
        MeasuredSpec,
        MEASURED_FORMS,
        measured_subcircuit,
        measured_sections,
        measured_results,
    ),
)


def kind_named(name: object) -> Kind:
    for kind in KINDS:
        if kind.name == str(name).strip().lower():
            return kind
    problem = "kind is missing" if name is None else f"kind {name!r} is not known"
    choices = " or ".join(f'"{kind.name}"' for kind in {k.name: k for k in KINDS}.values())
    raise InputError(f"{problem}. Set kind = {choices}, above the first [table].")


def kind_of(model: Model) -> Kind:
    require_model(model)
    return next(kind for base in type(model).__mro__ for kind in KINDS if kind.model is base)
