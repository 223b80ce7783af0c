"""What is handed over with a subcircuit: its facts, its report and its Touchstone file."""

import math
from functools import partial
from pathlib import Path
from typing import Any

from modalspice import api
from modalspice.checking.result import Check
from modalspice.generators.subcircuit import Subcircuit, identifier
from modalspice.kinds.table import kind_of
from modalspice.models.arrays import Real
from modalspice.models.model import Model, Result


def model_facts(
    model: Model, figures: list[Result], made: Subcircuit | Check, file: Path, elements: int
) -> dict[str, Any]:
    return {
        "name": made.name,
        "file": str(file),
        "form": made.form,
        "pins": model.pins,
        "ports": model.ports,
        "elements": elements,
        "fmax": model.fmax,
        "tolerance": model.tolerance,
        "max_step": made.max_step,
        "results": {figure.key: figure.value for figure in figures},
    }


def check_facts(result: Check, figures: list[Result], file: Path, page: Path) -> dict[str, Any]:
    tests = [
        {"name": row.name, "passed": row.passed, "limit": row.limit, "where": row.where}
        | {"error": row.error if math.isfinite(row.error) else None}
        for row in result.rows
    ]
    verdict = {"passed": result.passed, "passive": result.passive, "errors": result.errors}
    more = {"ngspice": result.ngspice, "report": str(page), "tests": tests}
    return model_facts(result.model, figures, result, file, result.elements) | verdict | more


def check_page(result: Check, figures: list[Result], library_name: str) -> str:
    from modalspice.report.page import report_page  # imports matplotlib

    model = result.model
    sections = kind_of(model).sections(model, result, partial(api.build, model))
    return report_page(result, figures, sections, library_name)


def touchstone_suffix(model: Model) -> str:
    return f".s{len(model.ports)}p"


def touchstone_text(model: Model, hertz: Real) -> str:
    network = api.network(model, hertz)
    network.comments = f" Native S-parameters of {identifier(model.name)}, from modalspice"
    name = f"network{touchstone_suffix(model)}"
    return network.write_touchstone(name, return_string=True, skrf_comment=False)
