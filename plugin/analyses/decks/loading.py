"""Has ngspice load a converted deck, less anything that it would execute."""

import re
from dataclasses import replace

from modalspice.analyses.decks.complaints import require_loaded
from modalspice.analyses.decks.in_ngspice import LOADED, PLAIN_OPTIONS
from modalspice.decks.reader import Deck
from modalspice.models.errors import InputError, NgspiceError
from modalspice.ngspice.analyses import Op
from modalspice.ngspice.bench import Bench, run_benches
from modalspice.ngspice.jobs import NO_SEARCH
from modalspice.ngspice.pool import Pool

_COMMENT = re.compile(rb";|\s\$|//")
_ANY_PART = "Vmodalspice_load modalspice_load 0 0"  # so that a library has an operating point


def _cards(deck: Deck, text: bytes) -> list[str]:
    """Return the lines that ngspice may be given. They are as written, so that its lexer judges."""
    cards, is_loaded, is_option, in_control = [], False, False, False
    for data in text.split(b"\n")[1:]:
        line = re.sub(r"[`\0-\x1f\x7f]", " ", data.decode(errors="replace")).strip()
        if line[:1] in ("", "*"):
            continue
        if line[0] != "+":
            start = line.lower()
            in_control = start.startswith(".control") or (in_control and start[:5] != ".endc")
            is_loaded, is_option = not in_control and bool(LOADED.match(line)), start[:4] == ".opt"
        if not is_loaded or (is_option and not PLAIN_OPTIONS.fullmatch(line)):
            is_loaded = False
            continue
        # ngspice takes Windows Latin's µ, and otherwise only UTF-8.
        code = _COMMENT.split(data)[0].decode(errors="surrogateescape").replace("\udcb5", "u")
        if re.search("[\udc80-\udcff]", code):
            raise InputError(
                f"{deck.file.path}: ngspice reads only UTF-8, which the card {line[:40]!r} is not "
                "in. Save its file as UTF-8."
            )
        cards.append(code.replace("`", " ").strip() if "\ufffd" in line else line)
    return [re.sub(r"[\0-\x1f\x7f]", " ", card) for card in cards]


def require_loadable(deck: Deck, text: bytes, timeout: float) -> None:
    """Refuse a text, with its includes in place, from which ngspice cannot set up a circuit."""
    bench = Bench.around("\n".join([*_cards(deck, text), _ANY_PART]), (), Op())
    with Pool(timeout=timeout) as pool:
        try:
            (run,) = run_benches(pool, [replace(bench, before=(NO_SEARCH,), may_settle=True)])
        except NgspiceError as error:
            raise NgspiceError(
                f"{deck.file.path}: nothing was written, since ngspice could not be shown to load "
                f"the converted deck. {error}"
            ) from None
    require_loaded(deck, run)
