"""The native reading of seeded decks, against ngspice's own reading of the same text."""

import pytest

import modalspice
from support.random_decks import random_deck


@pytest.mark.parametrize(
    "seeds", [range(25), pytest.param(range(25, 400), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_the_native_reading_is_ngspices_own(ngspice, saved, seeds):
    for seed in seeds:
        cards = random_deck(seed)
        deck = saved("a.cir", "\n".join(["t", *cards, ".op"]))
        (run,) = modalspice.simulate(deck, engine="native", dialect="ngspice").runs
        true = ngspice(cards, "op")
        for node in ("n0", "n1", "n2"):
            assert run.signal(f"v({node})") == pytest.approx(true[node], rel=1e-9), seed
