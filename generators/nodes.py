"""Names of nodes that ngspice takes for nothing else."""

import re
from collections.abc import Iterable

from modalspice.generators.subcircuit import identifier

# ngspice reads these as keywords on a card, or as names of its own vectors.
KEYWORDS = re.compile(
    r"temper|time|hertz|frequency|params|poly|table|value|vol|cur|ac|dc|all[viy]?|noiseless"
)


def node_names(labels: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """Turn any labels into safe names of nodes that differ from each other and from `taken`."""
    used, names = set(taken), []
    for label in labels:
        name = identifier(f"p{label}" if label[:1].isdigit() else label).lower()
        while name in used or KEYWORDS.fullmatch(name):
            name += "_"
        used.add(name)
        names.append(name)
    return names
