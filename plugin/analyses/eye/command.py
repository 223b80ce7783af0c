"""The `eye` command writes the eye's contour and its page."""

from pathlib import Path
from typing import Any

from modalspice.analyses.eye import words
from modalspice.analyses.eye.api import eye
from modalspice.analyses.eye.result import Eye
from modalspice.analyses.request import Request, table_and_page, tell
from modalspice.formats.waveform_table import holds_time
from modalspice.generators.output import require_other, write_files
from modalspice.generators.subcircuit import identifier
from modalspice.models.errors import InputError
from modalspice.report.progress import progress_bar
from modalspice.report.terminal import details
from modalspice.spec.overrides import overrides

_DECKS = (".cir", ".ckt", ".net", ".kicad_sch", ".kicad_pro")
_COMPARED = "open", "height", "width", "jitter", "mask_hits"


def _json(result: Eye) -> dict[str, Any]:
    link = result.link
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
    with progress_bar("Sending"):
        result = eye(model or source, **options)
        board = None
        if simulation := result.simulation:
            from modalspice.analyses.decks.layout.words import proof_json  # slow to load

            require_other(list(simulation.sources), data, page)
            plain = result.plain and {key: getattr(result.plain, key) for key in _COMPARED}
            board = {"plain": plain} | proof_json(simulation)
        html = result.html()
    write_files({data: result.csv(), page: html})
    more = details(words.table(result), f"{words.signal(result)}.", *words.setup(result))
    blocks = *words.answer(result), words.equalisers(result), *words.other_notes(result), *more
    facts = _json(result) | {"layout": board}
    tell(request.as_json, facts, blocks, words.verdict(result), contour=data, report=page)
    return result.passed
