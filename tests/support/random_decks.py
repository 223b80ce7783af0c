"""Seeded decks of resistors, with parameters, scopes, conditions, multipliers and expressions."""

import random

NAMES = ("a", "b", "c", "w")
_NUMBERS = ("2", "0.5", "3.5", "1.2e1", "4k/1meg*500", "250m", ".75")
_FORMS = (
    *("({}+{})", "{}*{}", "{}/(1+{})", "max({},{})", "min({},{})", "sqrt({}+{})", "({}+{})**0.5"),
    *("({} > {} ? 2 : 3)", "(1+abs({}-{}))", "half({}+{})", "exp(-{}/(9+{}))+1", "(1+({}<{}))"),
)


def _expression(rng, names, depth=2):
    """Its value is positive."""
    if not depth or rng.random() < 0.3:
        return rng.choice([*names, *names, *_NUMBERS])
    return rng.choice(_FORMS).format(*(_expression(rng, names, depth - 1) for _ in range(2)))


def _resistor(rng, name, nodes, names, copies):
    return f"{name} {nodes} {{{_expression(rng, names)}}}" + f" m={rng.randint(2, 4)}" * copies


def _call(rng, name, node, level, declared, copies):
    """Each value uses only names that come before its own, so that none depends on itself."""
    passed = [key for key in declared[level] if rng.random() < 0.6]
    rng.shuffle(passed)
    values = (f"{key}={{{_expression(rng, NAMES[: NAMES.index(key) + 1])}}}" for key in passed)
    return f"{name} {node} s{level} {' '.join(values)}" + f" m={rng.randint(2, 3)}" * copies


def random_deck(seed):
    """Return the cards of a deck with one ampere into each of the nodes n0, n1 and n2."""
    rng = random.Random(seed)
    cards = [".func half(x) {x/2}"]
    cards += [f".param {key}={{{_expression(rng, NAMES[:k])}}}" for k, key in enumerate(NAMES)]
    declared = [[key for key in NAMES if rng.random() < 0.6] for _ in range(3)]
    multiplied = rng.randrange(3)  # ngspice 39 itself is wrong where one m stands within another
    for level, own in enumerate(declared):
        values = {key: _expression(rng, NAMES[: NAMES.index(key)], 1) for key in own}
        local = [key for key in own if rng.random() < 0.3]
        defaults = " ".join(f"{key}={{{values[key]}}}" for key in own if key not in local)
        cards.append(f".subckt s{level} p {defaults}")
        cards += [f".param {key}={{{values[key]}}}" for key in local]
        cards.append(_resistor(rng, "R1", "p q", NAMES, multiplied == 0))
        cards += [f".if ({rng.choice(NAMES)} > {rng.choice(NAMES)}*1.01)"]
        cards += [_resistor(rng, "R2", "q 0", NAMES, False), f".elseif ({rng.choice(NAMES)} > 2.1)"]
        cards += [_resistor(rng, "R3", "q 0", NAMES, False), ".else", "R4 q 0 7", ".endif"]
        cards += [_call(rng, "X1", "q", level - 1, declared, False)] if level else []
        cards.append(".ends")
    for k in range(3):
        cards += [f"I{k} 0 n{k} 1", _call(rng, f"X{k}", f"n{k}", k, declared, multiplied == 1)]
    return cards
