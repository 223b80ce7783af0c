"""The pages of a model, of its subcircuit and of its check."""

import textwrap
from collections.abc import Sequence
from functools import partial
from itertools import chain, repeat

from modalspice import api
from modalspice.checking.result import Check
from modalspice.generators.subcircuit import Subcircuit
from modalspice.kinds.table import kind_of
from modalspice.models.account import assume
from modalspice.models.model import Device, Result
from modalspice.models.parallel import one_thread
from modalspice.models.words import counted, engineering
from modalspice.report.page import page
from modalspice.report.plots import proof_sections
from modalspice.report.sections import Section
from modalspice.report.tables import result_table, result_tables
from modalspice.report.verdict import NO_TARGET, NOT_RUN, Verdict, verdict_of

_WIDTH = 88  # of a netlist's line on the page
_MOST_LINES = 200


def _result_sections(model: Device, results: list[Result]) -> list[Section]:
    titles = chain(["Results"], repeat("Results, one by one"))
    tables = zip(titles, result_tables([one for one in results if not one.minor]), strict=False)
    text = f"From {model.basis_of_proof}."
    found = [Section(title, text, table=rows) for title, rows in tables if len(rows) > 1]
    if minor := [one for one in results if one.minor]:
        found.append(Section("Figures of the method", table=result_table(minor), proof=True))
    return found


def _pins(model: Device) -> Section:
    roles = model.pin_roles
    rows = ([str(k), pin, roles[pin]] for k, pin in enumerate(model.pins, 1))
    return Section("Pins", table=[["Position", "Pin", "Role"], *rows])


def _inclusion(result: Check | Subcircuit, pins: Sequence[str], library_name: str) -> Section:
    call = " ".join(["X1", *pins, result.name])
    lines = textwrap.wrap(call, _WIDTH, break_long_words=False, break_on_hyphens=False)
    text = (
        "Put your own nodes in place of the pin names; a reference may be node 0. For signals that "
        f"fill the whole band, keep the time step at or below {engineering(result.step, 's')}. In "
        'PySpice, call modalspice.attach(circuit, model, "1", *nodes).'
    )
    code = f'.include "{library_name}"\n' + "\n+ ".join(lines)
    return Section("How to include it", text, code=code)


def check_page(result: Check, results: list[Result], library_name: str, script: str = "") -> str:
    model, kind = result.model, kind_of(result.model)
    assume(*result.assumptions)
    with one_thread():
        opening = kind.opening(model, result)
        own = kind.sections(model, result, partial(api.build, model))
    sections = [
        *proof_sections(result),
        *opening,
        *_result_sections(model, results),
        *own,
        _inclusion(result, model.pins, library_name),
        _pins(model),
    ]
    form = f"{result.form} form" if result.form else "a given library"
    about = [model.description, model.summary, f"{form}, {counted(result.elements, 'element')}"]
    return page(model.name, about, sections, verdict_of(result), script)


def page_of_check(result: Check) -> str:
    results = kind_of(result.model).all_results(result.model)
    return check_page(result, results, f"{result.name}.lib")


def page_of_subcircuit(made: Subcircuit) -> str:
    lines = made.text.splitlines()
    text = f"The first {_MOST_LINES} of its {len(lines):,} lines." * (len(lines) > _MOST_LINES)
    netlist = Section("The netlist", text, code="\n".join(lines[:_MOST_LINES]))
    about = [made.description, made.summary, f"{made.form} form, {counted(made.size, 'element')}"]
    return page(made.name, about, [_inclusion(made, made.pins, f"{made.name}.lib"), netlist], None)


def page_of_model(model: Device) -> str:
    """Write what the native solution alone can show. Without a band, that is only the pins."""
    kind = kind_of(model)
    with one_thread():
        if model.fmax is None:
            sections = [Section("No band is given", "Give fmax to see the model's curves.")]
        else:
            results = list(kind.results(model))
            sections = [*kind.opening(model, None), *_result_sections(model, results)]
        verdict = Verdict(NOT_RUN, model.against_target or NO_TARGET, target_name=model.target_name)
        about = [model.description, model.summary]
        return page(model.name, about, [*sections, _pins(model)], verdict)
