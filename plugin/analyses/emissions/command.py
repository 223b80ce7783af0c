"""The `emissions` command writes the readings and their page."""

from pathlib import Path
from typing import Any

from modalspice.analyses.emissions import layout, words
from modalspice.analyses.emissions.api import emissions
from modalspice.analyses.emissions.result import Emissions
from modalspice.analyses.request import Request, table_and_page, tell
from modalspice.generators.output import require_other, write_files
from modalspice.generators.subcircuit import identifier
from modalspice.models.emissions.detectors import DETECTORS
from modalspice.models.errors import InputError
from modalspice.report.progress import progress_bar
from modalspice.report.terminal import details
from modalspice.spec.overrides import overrides

_OF_FILTER = ("dm_source", "cm_source", "lisn")


def _json(result: Emissions) -> dict[str, Any]:
    modes: dict[str, Any] = {
        mode: dict(zip(DETECTORS, levels.tolist(), strict=True))
        for mode, levels in result.modes.items()
    }
    for mode, needed in result.needed.items():
        modes[mode] |= {"needed": needed.tolist(), "attenuation": needed.max()}
    state = result.steady
    return {
        "name": result.name,
        "passed": result.passed,
        "margin": result.margin,
        "limit": result.limit and result.limit.name,
        "worst": [peak._asdict() for peak in result.worst],
        "unfiltered_margin": result.unfiltered and result.unfiltered.margin,
        "steady": state.reached,
        "period": state.period,
        "start_up": state.start_up,
        "doubts": result.doubts,
        "difference": result.difference,
        "notes": result.notes,
        **result.spectra_as_json(),
        "modes": modes or None,
    }


def _outputs(deck: Path, output: Path | None, save: Path | None, inputs: list[Path]) -> list[Path]:
    """Return the files to write: the readings, the page, and the waveforms if they are wanted."""
    inputs = [path for path in (deck, *inputs) if path.exists()]
    files = table_and_page(output, f"{identifier(deck.stem)}_emissions", inputs)
    if save and (save.suffix.lower() != ".csv" or save.resolve() == files[0].resolve()):
        raise InputError(f"--save {save}: name a .csv file other than that of the readings.")
    require_other(inputs, *filter(None, [save]))
    return [*files, *filter(None, [save])]


def run(
    deck: Path, spec: Path | None, keys: list[str] | None, as_json: bool, **options: Any
) -> bool | None:
    """Run the command. Return False unless the record proves its limit, if any, to be met."""
    setting = {key: value for key in _OF_FILTER if (value := options.pop(key))}
    if setting and not spec:
        raise InputError("--dm-source, --cm-source and --lisn go with --filter. Add it.")
    of_filter = [k for k in keys or () if spec and not k.lower().startswith("leave_out")]
    of_deck = overrides([key for key in keys or () if key not in of_filter])
    model = Request(spec, None, of_filter, as_json).load() if spec else None
    inputs = [Path(path) for path in (spec, options["limit"]) if path]
    files = _outputs(deck, options.pop("output"), options.pop("save"), inputs)
    with progress_bar("Running"):
        result = emissions(deck, keys=of_deck, **options)
    result = result.with_filter(model, **setting) if model else result
    _hand_over(result, files, as_json)
    return result.passed


def _hand_over(result: Emissions, files: list[Path], as_json: bool) -> None:
    require_other(result.recording.inputs, *files)
    data, page, *saved = files
    board = None
    if result.simulation:
        from modalspice.analyses.decks.layout.words import proof_json  # slow to load

        board = layout.as_json(result) | proof_json(result.simulation)
    waveforms = dict.fromkeys(saved, result.waveform_lines())
    write_files({data: result.csv(), page: result.html()} | waveforms)
    more = details(layout.table(result), words.table(result), f"{'; '.join(words.about(result))}.")
    blocks = layout.answer(result), *words.answer(result), *words.modes(result), *more
    facts = {"layout": board} | _json(result)
    tell(as_json, facts, blocks, words.verdict(result), readings=data, report=page)
