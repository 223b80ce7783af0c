"""Small decks around a subcircuit, written apart from the check's own bench."""

import numpy as np


def placed(subcircuit, far_reference="0"):
    """The subcircuit between nodes p0, p1, …, one for each port."""
    n = len(subcircuit.ports) // 2
    near, far = (" ".join(f"p{k}" for k in ports) for ports in (range(n), range(n, 2 * n)))
    return [subcircuit.text, f"X1 {near} 0 {far} {far_reference} {subcircuit.name}"]


def driven(subcircuit, source, loads):
    """Port 0 is driven behind its load. A load of None leaves the port open."""
    resistors = [
        f"R{k} p{k} {'0' if k else 'in'} {load}" for k, load in enumerate(loads) if load is not None
    ]
    return [*placed(subcircuit), f"V1 in 0 {source}", *resistors]


def port_voltages(vectors, count):
    return np.stack([vectors[f"p{k}"] for k in range(count)], axis=-1)


def first_column(ngspice, subcircuit, sweep):
    """Frequencies, and the S-parameters out of port 0 at 50 Ω."""
    count = len(subcircuit.ports)
    vectors = ngspice(driven(subcircuit, "dc 0 ac 2", [50] * count), sweep)
    return vectors["frequency"].real, port_voltages(vectors, count) - np.eye(count)[0]
