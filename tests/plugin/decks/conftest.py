import contextlib

import pytest

import modalspice
from modalspice import InputError
from modalspice.analyses.decks import loading
from modalspice.ngspice.pool import Pool
from support.decks import lines, voltage


@pytest.fixture(scope="package")
def loader():
    with Pool() as pool:
        yield pool


@pytest.fixture
def vectors_of(saved, ngspice, loader, monkeypatch):
    """Converts cards, and runs them in ngspice. One process loads them all, to save its start."""
    monkeypatch.setattr(loading, "Pool", lambda timeout: contextlib.nullcontext(loader))

    def run(cards, dialect=None, analysis="op", **options):
        deck = saved("a.cir", f"t\n{lines(cards)}\n.{analysis}\n.end\n")
        new = modalspice.convert(deck, deck.with_name("b.cir"), dialect=dialect, **options).file
        return ngspice(new.read_text().splitlines()[1:-1], analysis)

    return run


@pytest.fixture
def value_of(tmp_path, vectors_of):
    """Returns v(b), on which the native solver and the converted deck in ngspice must agree."""

    def run(cards, dialect=None, hertz=None, **options):
        analysis = f"ac lin 1 {hertz} {hertz}" if hertz else "op"
        found = voltage(vectors_of(cards, dialect, analysis, **options), "b")[0]
        try:
            deck = tmp_path / "a.cir"
            result = modalspice.simulate(deck, engine="native", dialect=dialect, **options)
        except InputError as error:
            assert "the native solver cannot take" in str(error)
        else:
            assert result.runs[0].signal("v(b)")[0] == pytest.approx(found, rel=1e-6, abs=1e-9)
        return found

    return run
