"""The commands that write one model's files: build, check and sparams."""

import os
from pathlib import Path

from modalspice import api
from modalspice.analyses.products import (
    check_json,
    model_json,
    touchstone_suffix,
    touchstone_text,
)
from modalspice.analyses.request import FOLDER, Request, frequency_grid, print_json, with_band
from modalspice.generators.output import require_other, write_files
from modalspice.generators.subcircuit import identifier
from modalspice.kinds.table import kind_of
from modalspice.models.account import assume
from modalspice.models.errors import InputError
from modalspice.models.model import Model
from modalspice.models.words import engineering
from modalspice.report import terminal
from modalspice.report.progress import progress_bar
from modalspice.report.tables import band_text
from modalspice.report.verdict import NO_TARGET, NOT_RUN, Verdict


def build(request: Request, output: Path | None, form: str) -> None:
    model = with_band(request.read(), request.source)
    file = output or FOLDER / f"{identifier(model.name)}.lib"
    require_other([request.source], file)
    with progress_bar("Building"):
        subcircuit = api.build(model, form)
    results = list(kind_of(model).results(model))
    assume(*subcircuit.assumptions)
    subcircuit.write(file)
    if request.as_json:
        print_json(model_json(model, results, subcircuit, file, subcircuit.size))
    else:
        terminal.show(f"{subcircuit.name}: {subcircuit.summary}")
        terminal.show_answer(kind_of(model).answer_of(model), results)
        terminal.show_verdict(Verdict(NOT_RUN, model.against_target or NO_TARGET))
        terminal.show(
            f"Wrote {file}: {subcircuit.form} form, {subcircuit.size:,} elements, "
            f"{band_text(model)}{f' within {subcircuit.tolerance:g}' * isinstance(model, Model)}",
        )


def check(request: Request, folder: Path, form: str, lib: Path | None, timeout: float) -> bool:
    from modalspice.analyses.pages import check_page  # `build` need not wait for its imports

    model = with_band(request.read(), request.source)
    name = identifier(model.name)
    file, page = lib or folder / f"{name}.lib", folder / f"{name}.html"
    require_other([request.source], *([page] if lib else [file, page]))
    if os.path.isfile(folder):
        raise InputError(f"-o {folder} is a file. Name a folder.")
    with progress_bar("Checking") as progress:
        result = api.check(model, form, lib=lib, timeout=timeout, progress=progress)
        results = kind_of(model).all_results(model)
        html = check_page(result, results, file.name)
    write_files({page: html} if lib else {file: result.library, page: html})
    if request.as_json:
        print_json(check_json(result, results, file, page))
    else:
        form = f"{result.form} form" if result.form else "given library"
        ran = f"{form}, {result.elements:,} elements, {band_text(model)}, ngspice {result.ngspice}"
        terminal.show(f"{result.name}: {model.summary}")
        terminal.show_answer(kind_of(model).answer_of(model), results)
        terminal.show(*terminal.details(ran))
        terminal.show_check(result, f"model: {file}  report: {page}")
    return result.passed


def sparams(request: Request, output: Path | None, freq: str | None) -> None:
    model = request.load() if freq else request.load_with_band()
    suffix = touchstone_suffix(model)
    file = output or FOLDER / f"{identifier(model.name)}{suffix}"
    if file.suffix.lower() != suffix:
        raise InputError(
            f"-o {file}: readers take the number of ports from the name. Use {suffix}."
        )
    require_other([request.source], file)
    hertz = frequency_grid(model, freq or None)
    with progress_bar("Solving"):
        text = touchstone_text(model, hertz)
    assume(*model.assumptions)
    write_files({file: text})
    if request.as_json:
        grid = {"start": hertz[0], "stop": hertz[-1], "points": len(hertz), "z0": model.z0}
        print_json({"name": identifier(model.name), "file": str(file), "ports": model.ports} | grid)
    else:
        band = f"{engineering(hertz[0], 'Hz')} to {engineering(hertz[-1], 'Hz')}"
        terminal.show_assumptions()
        print(f"Wrote {file}: {len(model.ports)} ports, {len(hertz):,} points from {band}")
