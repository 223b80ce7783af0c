"""Random circuits that are symmetric by construction."""

import numpy as np

from modalspice.models.circuits.circuit import Circuit
from modalspice.models.circuits.parts import Part, Placed, Source
from modalspice.models.lines.line import Line

GROUPS = {
    "C2": [(1, 0)],
    "C3": [(1, 2, 0)],
    "C4": [(1, 2, 3, 0)],
    "S3": [(1, 2, 0), (1, 0, 2)],
    "D4": [(1, 2, 3, 0), (0, 3, 2, 1)],
    "C2 × C2": [(1, 0, 3, 2), (2, 3, 0, 1)],
    "S4": [(1, 2, 3, 0), (1, 0, 2, 3)],
}


def closure(generators):
    """Every product, by brute force."""
    found = [tuple(range(len(generators[0])))]
    for known in found:
        found += {tuple(move[k] for k in known) for move in generators} - set(found)
    return found


def cycle_text(move):
    text, seen = "", set()
    for start in range(len(move)):
        cycle, k = [], start
        while k not in seen:
            seen.add(k)
            cycle.append(str(k + 1))
            k = move[k]
        text += f"({' '.join(cycle)})" * (len(cycle) > 1)
    return text


def random_symmetric(name, seed):
    """Ports p0… and inner nodes q0… that the group moves; a port and a node on its axis."""
    rng = np.random.default_rng(seed)
    moves = closure(GROUPS[name])
    n = len(moves[0])
    nodes = [*((ring, k) for ring in "pq" for k in range(n)), "axis", "hub", "0"]
    parts = []

    def copies(*chosen):
        chosen = chosen or [nodes[k] for k in rng.choice(len(nodes), 2, replace=False)]
        images = (
            tuple(one if isinstance(one, str) else f"{one[0]}{move[one[1]]}" for one in chosen)
            for move in moves
        )
        return list(dict.fromkeys(images))

    def add(letter, ends, value, *senses, delay=0.0):
        parts.append(Part(letter, f"{letter}{len(parts)}", ends, value, senses, delay))
        return parts[-1].name

    def size():
        return rng.uniform(0.5, 2)

    for chosen in ((("p", 0), ("q", 0)), (("q", 0), "hub"), ("hub", "axis"), ("hub", "0"), ()):
        value = 60 * size()
        for ends in copies(*chosen):
            add("R", ends, value)
    for letter, unit in (("C", 1e-11), ("L", 1e-7), ("T", 50)):
        value, delay = unit * size(), 1e-9 * size() * (letter == "T")
        for a, b in copies():
            a, b = (a, b) if rng.random() < 0.5 else (b, a)
            add(letter, (a, "0", b, "0") if letter == "T" else (a, b), value, delay=delay)
    # A choke whose windings are written either way round, each behind a meter.
    signs, coils, gain = rng.choice([1, -1], n), [], 0.1 * size()
    for k in range(n):
        parts.append(Source("V", f"meter{k}", (f"p{k}", f"r{k}")))
        add("R", (f"r{k}", f"s{k}"), 20)
        coils.append(add("L", (f"s{k}", f"q{k}")[:: signs[k]], 2e-7))
        for j in range(k):
            add("K", (), 0.6 * signs[k] * signs[j], coils[j], coils[k])
    letter = "EFGH"[seed % 4]
    for k, (p, q) in enumerate(copies(("p", 0), ("q", 1))):
        add("R", (q, f"u{k}"), 300)
        if letter in "EG":
            add(letter, (f"u{k}", "0", p, "hub"), gain / (1 if letter == "E" else 300))
        else:
            add(letter, (f"u{k}", "0"), gain * (1 if letter == "F" else 50), f"meter{p[1:]}")
    ones, unit = np.ones((n, n)), np.eye(n)
    line = Line(L=3e-7 * unit + 5e-8 * ones, C=1e-10 * unit - 1e-11 * ones, R=9 * unit, length=0.2)
    ends = [node for ring in "pq" for node in (*(f"{ring}{k}" for k in range(n)), "0")]
    parts.append(Placed("cable", tuple(ends), line))
    rng.shuffle(parts)
    pins = (*(f"p{k}" for k in range(n)), "axis", "ref")
    circuit = Circuit(parts=tuple(parts), terminals=(pins,), fmax=2e8)
    return circuit, [cycle_text(move) for move in GROUPS[name]]
