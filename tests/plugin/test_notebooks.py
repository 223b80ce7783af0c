"""Models and results show themselves by the method that notebooks call."""

import html

import pytest

import modalspice
from modalspice.analyses.starters import STARTERS
from support.browser import charts
from support.lines import EXAMPLES

NEED_FILES = ("board", "ibis", "measured")


def shown(thing):
    return html.unescape(thing._repr_html_())


def test_a_line_without_a_band_shows_its_pins_and_says_what_it_lacks():
    page = shown(modalspice.Line(L=250e-9, C=100e-12, length=1))
    assert "Give fmax" in page and "far_ref" in page


def test_a_subcircuit_shows_how_to_include_it():
    page = shown(modalspice.build(modalspice.Line(L=250e-9, C=100e-12, length=1, fmax=1e8)))
    assert "X1 near1 near_ref far1 far_ref line" in page and ".subckt line" in page


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in STARTERS if name not in NEED_FILES])
def test_every_starter_opens_with_a_question_and_its_chart(saved, name):
    page = shown(modalspice.load(saved("spec.toml", modalspice.starter(name))))
    opening = page[page.index("<section>") : page.index("</section>")]
    assert "?</h2>" in opening and 'class="answer"' in opening and charts(opening)
    assert "Not yet run in ngspice" in page


@pytest.mark.slow
def test_results_show_themselves():
    coax, deck = modalspice.load(EXAMPLES / "coax.toml"), EXAMPLES / "ribbon_crosstalk.cir"
    results = [modalspice.check(coax), modalspice.simulate(deck), modalspice.eye(coax, 1e8)]
    for result in results:
        page = shown(result)
        is_whole = html.unescape(result.html()) in html.unescape(page)
        assert is_whole and charts(page) and len(repr(result)) < 3000
