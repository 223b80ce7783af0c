"""Answers the action's two requests: what to offer for a selection, and how to run one offer.

A request is a JSON object with the `protocol`, the board's `file`, the editor's `text` of it, and
the `selection`. The second also has the `offer`'s name and title, and the `answers` to its form.
"""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from modalspice.analyses.kicad_plugin import files, readiness
from modalspice.analyses.kicad_plugin.action.program import PROTOCOL
from modalspice.analyses.kicad_plugin.forms import Answers, Offer
from modalspice.analyses.kicad_plugin.offers import offers_for
from modalspice.analyses.kicad_plugin.selection import Selection, selection_of
from modalspice.formats.kicad.reader import board_of, read_board
from modalspice.models.errors import InputError


def _request(data: bytes) -> dict[str, Any]:
    try:
        request = json.loads(data)
    except ValueError:
        request = None
    if not isinstance(request, dict) or request.get("protocol") != PROTOCOL:
        raise InputError(
            "The plugin is from another version of modalspice. Run `modalspice kicad-plugin`, and "
            "install the package that it writes."
        )
    return request


def _selection(request: dict[str, Any]) -> Selection:
    file = Path(request["file"])
    if not any(request["selection"].values()):
        raise InputError(
            "Nothing is selected. Click a track, via, zone or pad of a net, or the parts of a "
            "loop, and try again. In a group, double-click first to enter it."
        )
    if not file.is_file():
        raise InputError("The board is not saved. Save it (Ctrl+S), and try again.")
    edited, saved = board_of(request["text"]), read_board(file)
    readiness.require_filled(edited)
    readiness.require_saved(edited, saved)
    return selection_of(file.absolute(), saved, request["selection"])


def _job(selection: Selection, offer: Offer, answers: Answers) -> dict[str, Any]:
    for field in offer.fields:
        if field.kind == "choice" and answers[field.key] not in field.options:
            raise InputError(f"{field.label} is not chosen. Choose it from its list.")
    job = offer.job(answers)
    files.write_job(selection.folder, offer, answers, job.keys)
    return {"arguments": job.arguments}


def reply_to(data: bytes) -> dict[str, Any]:
    """Return the `offers`, or for a chosen offer the `arguments` of the command that solves it."""
    request = _request(data)
    selection = _selection(request)
    offers = offers_for(selection)
    if "offer" not in request:
        forms = [
            {"name": offer.name, "title": offer.title, "note": offer.note}
            | {"fields": [*map(asdict, files.remembered(selection.folder, offer))]}
            for offer in offers
        ]
        return {"offers": forms}
    for offer in offers:
        is_whole = {field.key for field in offer.fields} == request["answers"].keys()
        if [offer.name, offer.title] == request["offer"] and is_whole:
            return _job(selection, offer, request["answers"])
    raise InputError("The board has changed since this form was made. Press Read selection.")
