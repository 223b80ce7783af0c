"""The `eye` command writes the eye's contour and its page."""

from pathlib import Path
from typing import Any

from modalspice.analyses.eye import report
from modalspice.analyses.eye.api import eye
from modalspice.analyses.eye.result import Eye
from modalspice.analyses.request import Request, table_and_page, tell
from modalspice.formats.waveform_table import holds_time
from modalspice.generators.output import write_files
from modalspice.generators.subcircuit import identifier
from modalspice.models.errors import InputError
from modalspice.report import terminal
from modalspice.report.page import plain_page
from modalspice.spec.overrides import overrides

_DECKS = (".cir", ".ckt", ".net", ".kicad_sch", ".kicad_pro")
_COMPARED = "open", "height", "width", "jitter", "mask_hits"


def _json(result: Eye) -> dict[str, Any]:
    link, plain = result.link, result.plain
    ports = [[port + 1 for port in group] for group in (link.receiver, *link.drivers)]
    keys = "name", "passed", "open", "height", "width", "jitter", "worst_case", "mask_hits"
    return {key: getattr(result, key) for key in (*keys, "agreed", "difference", "pattern")} | {
        "bits": {engine: len(found.symbols) for engine, found in result.openings.items()},
        "rate": link.rate,
        "levels": link.levels,
        "swing": link.swing if link.drivers else None,
        "rise": link.rise if link.drivers else None,
        "groups": ports[1::-1] if link.drivers else None,
        "aggressors": ports[2:],
        "ffe": link.ffe,
        "ctle": link.ctle,
        "dfe": result.taps,
        "notes": result.notes,
        "layout": plain and {"plain": {key: getattr(plain, key) for key in _COMPARED}},
    }


def run(request: Request, output: Path | None, **options: Any) -> bool:
    """Run the command. Return False if the mask is hit, or the engines disagree."""
    source, of_model = request.source, options["probe"] is None
    if of_model and source.suffix.lower() in _DECKS:
        raise InputError(f"{source} is a deck. Name its signal, as in --probe 'v(out)'.")
    if of_model and holds_time(source):
        raise InputError(f"{source} holds waveforms. Name its signal, as in --probe ch1.")
    for key in ("nets", "fmax") if options["board"] else ():
        options[key] = request.named.pop(key, None)
    if not of_model and (request.model or request.named):
        raise InputError(
            "--model, --length, --fmax, --tolerance and a board's options take a model, not a deck."
        )
    options["keys"] = None if of_model else overrides(request.keys)
    model = request.read() if of_model else None
    name = identifier(model.name if model else source.stem)
    data, page = table_and_page(output, f"{name}_eye", [source] * source.exists())
    with terminal.progress_bar("Sending"):
        result = eye(model or source, **options)
        setup, sections = report.setup(result), report.sections(result)
        html = plain_page(name, setup, sections, verdict := report.verdict(result))
    write_files({data: result.csv(), page: html})
    blocks = *setup, report.table(result)
    tell(request.as_json, _json(result), blocks, verdict, contour=data, report=page)
    return result.passed
