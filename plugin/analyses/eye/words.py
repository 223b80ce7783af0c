"""An eye in sentences and a table, for the terminal and the page."""

from dataclasses import replace

from modalspice.analyses.eye.result import Eye
from modalspice.models.eye.opening import Opening
from modalspice.models.model import Finding
from modalspice.models.words import counted, engineering
from modalspice.report.verdict import NOT_COMPARED, Verdict


def ports_text(ports: tuple[int, ...]) -> str:
    return ("port " if len(ports) == 1 else "pair ") + ",".join(str(port + 1) for port in ports)


def _time(result: Eye, intervals: float) -> str:
    return f"{engineering(round(intervals, 4) * result.link.interval, 's')} ({intervals:.2f} UI)"


def signal(result: Eye) -> str:
    link = result.link
    coded = f"{(result.pattern or 'Data').upper()} as {'NRZ' if link.levels == 2 else 'PAM4'}"
    count = counted(len(result.main.symbols), "symbol")
    return f"{coded} at {engineering(link.rate, 'Bd', 6)}, {count}"


def equalisers(result: Eye) -> str:
    link = result.link
    used = {
        f"FFE {', '.join(f'{tap:.3g}' for tap in link.ffe)}": link.ffe != (1.0,),
        f"CTLE {link.ctle or 0:g} dB": link.ctle is not None,
        f"DFE {', '.join(engineering(tap, 'V') for tap in result.taps)}": bool(result.taps),
    }
    texts = [text for text, is_used in used.items() if is_used]
    return f"The equalisers are: {'; '.join(texts)}." * bool(texts)


def setup(result: Eye) -> list[str]:
    """Say what was sent, and between which ports."""
    link, lines = result.link, []
    if link.drivers:
        lines.append(
            f"The source sends {engineering(link.swing, 'V')} peak to peak with edges of "
            f"{engineering(link.rise, 's')}, from {ports_text(link.drivers[0])} to "
            f"{ports_text(link.receiver)}."
        )
    if others := link.drivers[1:]:
        lines.append(f"Aggressors, in step with it: {'; '.join(map(ports_text, others))}.")
    return lines


def other_notes(result: Eye) -> list[str]:
    """Return the notes that the account does not show."""
    return [note for note in result.notes if note not in result.assumptions]


def _size(result: Eye, height: float, width: float) -> str:
    size = f"{engineering(height, 'V')} high and {_time(result, width)} wide"
    return size if height > 0 else "closed"


def answer(result: Eye) -> list[str]:
    """Give the eye's size, its jitter and any hits of the mask, and then its worst case."""
    eye, what = result.main, "the eye" if result.link.levels == 2 else "the smallest eye"
    size, rate = _size(result, eye.height, eye.width), engineering(result.link.rate, "Bd", 6)
    lines = [f"At {rate} {what} is {size}."]
    if plain := result.plain:
        without = _size(plain, plain.main.height, plain.main.width)
        lines = [f"With the layout {what} is {size}. Without it, {what} is {without}."]
    elif eye.jitter:
        jitter = engineering(round(eye.jitter[0], 4) * result.link.interval, "s")
        lines[0] = f"At {rate} {what} is {size}, with {jitter} of jitter, peak to peak."
    if result.mask:
        hits = f"{result.mask_hits:,}" if result.mask_hits else "none"
        lines[0] += f" The mask is hit by {hits} of the {counted(len(eye.symbols), 'symbol')}."
    if (worst := result.worst) and result.open:
        size = _size(result, worst.height, worst.width)
        lines.append(f"With the worst of all bit patterns, {what} is {size}.")
    return lines


def _target(result: Eye) -> Finding:
    if result.mask_hits:
        return Finding(False, f"FAILED: {counted(result.mask_hits, 'symbol')} hit the mask.")
    if not result.open:
        return Finding(False, "The eye is closed.")
    if result.mask:
        return Finding(True, "PASSED: no symbol hits the mask.")
    return Finding(None, "No mask was given.")


def verdict(result: Eye) -> Verdict:
    """Judge the engines, and the eye: it must be open, and clear its mask if it has one."""
    found = Verdict(NOT_COMPARED, _target(result))
    if result.difference is not None:
        said = (
            f"The engines {'agree' if result.agreed else 'DIFFER'}: on the same symbols their "
            f"heights are {engineering(round(result.difference, 9), 'V', 2)} apart, and "
            f"{engineering(result.allowed, 'V', 2)} are allowed."
        )
        found = replace(found, model=Finding(result.agreed, said))
    if result.simulation:
        from modalspice.analyses.decks.layout.words import with_copper  # slow to load

        return replace(found, model=with_copper(result.simulation, found.model))
    return found


def _labelled(result: Eye) -> dict[str, Opening]:
    """Return each engine's eye by its label, after any without the layout."""
    if not result.plain:
        return result.openings
    own = {f"with the layout, {engine}": eye for engine, eye in result.openings.items()}
    return {"without the layout": result.plain.main} | own


def table(result: Eye) -> list[list[str]]:
    def sizes(height: float, width: float) -> list[str]:
        return [engineering(height, "V", 4), _time(result, width)] if height > 0 else ["closed", ""]

    rows = [["Eye", "Height", "Width", "Jitter, peak to peak", "Jitter, rms"]]
    for label, eye in _labelled(result).items():
        jitter = [_time(result, part) for part in eye.jitter] if eye.jitter else ["", ""]
        rows.append([label, *sizes(eye.height, eye.width), *jitter])
    if worst := result.worst:
        rows.append(["worst case", *sizes(worst.height, worst.width), "", ""])
    return rows
