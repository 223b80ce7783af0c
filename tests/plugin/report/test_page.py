"""Pages in a real browser that can reach no network."""

import numpy as np
import pytest
from hypothesis import given, strategies as st

from modalspice.models.model import Finding
from modalspice.report.page import framed, page
from modalspice.report.plotting import Axis, Chart, Curve, Marks, Rule, curves
from modalspice.report.sections import Section
from modalspice.report.thinning import thinned
from modalspice.report.verdict import Verdict
from support.browser import charts, evaluate

HERTZ = np.geomspace(1e5, 1e8, 301)
ACROSS = Axis(unit="Hz", log=True, range=(1e5, 1e8))
LOSS = Chart(ACROSS, Axis("dB"), curves(HERTZ, {"loss": np.sqrt(HERTZ / 1e6)}))
PASSED, FAILED = Verdict(Finding(True, "It agrees.")), Verdict(Finding(False, "It differs."))
SECTIONS = [
    Section("Errors", charts=[LOSS], proof=True),
    Section("How much is lost?", answer=["10 dB at 100 MHz."], charts=[LOSS, LOSS]),
    Section("Pins", table=[["Pin"], ["near"]]),
]
ALL = "const all = (what, place = document) => [...place.querySelectorAll(what)];"
WAIT = "await new Promise(done => setTimeout(done, 1000));"


def order(text, *words):
    return sorted(words, key=text.index)


def test_the_question_comes_first_and_the_proof_is_folded():
    text = page("coax", [], SECTIONS, PASSED)
    wanted = ["How much is lost?", "at 100", "It agrees.", ">Pins", "<details>", ">Errors"]
    assert order(text, *wanted) == wanted


def test_a_failed_check_stands_before_the_answer_with_its_proof_open():
    text = page("coax", [], SECTIONS, FAILED)
    assert order(text, "How much is lost?", "It differs.")[0] == "It differs."
    assert "<details open>" in text


@given(st.integers(0, 2**32), st.integers(10, 20_000), st.integers(10, 500))
def test_thinning_keeps_the_ends_and_the_extremes(seed, count, most):
    x, y = np.arange(count), np.random.default_rng(seed).standard_cauchy(count)
    kept, values = thinned(x, y, most)
    assert (kept[0], kept[-1], values.min(), values.max()) == (0, count - 1, y.min(), y.max())
    assert np.array_equal(values, y[kept]) and len(kept) <= 1.5 * most + 4


def test_times_late_in_a_run_stay_apart():
    time = 1 + 1e-9 * np.arange(100)
    chart = Chart(Axis(unit="s"), Axis(), [Curve("v", time, time)])
    (found,) = charts(page("late", [], [Section("When?", charts=[chart])], None, "none.js"))
    assert np.array_equal(found["v"][0], time)


def test_twenty_curves_all_look_different():
    found = curves(HERTZ, {str(k): HERTZ for k in range(20)})
    assert len({(one.colour, one.style) for one in found}) == 20


@pytest.mark.slow
def test_charts_zoom_together_and_folded_ones_are_drawn_when_opened(saved):
    script = f"""{ALL}
        const [first, second, folded] = all(".chart"), before = !!folded.layout;
        const ticks = all(".xtick", first).map(tick => tick.textContent);
        const area = first.querySelector(".nsewdrag"), box = area.getBoundingClientRect();
        const mouse = (place, kind, share) => place.dispatchEvent(new MouseEvent(kind, {{
            bubbles: true, buttons: 1, clientX: box.left + share * box.width, clientY: box.top + 99
        }}));
        mouse(area, "mousedown", 1 / 3); mouse(document, "mousemove", 2 / 3);
        mouse(document, "mouseup", 2 / 3);
        document.querySelector("details").open = true;
        {WAIT}
        const ranges = [first, second, folded].map(place => place.layout.xaxis.range);
        return {{before, ticks, ranges}};"""
    found = evaluate(saved("page.html", page("coax", [], SECTIONS, PASSED)), script)
    assert not found["before"]
    assert {"100kHz", "200k", "1MHz", "20M", "100MHz"} <= set(found["ticks"])
    assert np.allclose(found["ranges"], [[6, 7], [6, 7], [5, 8]], atol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("width", [500, 1400])
def test_words_stay_text_and_never_overprint(saved, width):
    names = ["<b>bold</b>", "</script><img src=x onerror=alert(1)>", "%{x}", "$a$", "_b"]
    marks = Marks("margins", [1e6, 1.02e6, 3e7], [1, 1, 5], ["-3.1 dB", "-2.9 dB", "4.0 dB"])
    traces = [*curves(HERTZ, dict.fromkeys(names, HERTZ / 1e7)), marks, Rule("fmax", x=1e7)]
    text = page(names[1], names, [Section(names[0], charts=[Chart(ACROSS, Axis(), traces)])], None)
    script = f"""{ALL} {WAIT}
        const shown = all(".textpoint").filter(words => words.style.visibility != "hidden");
        const boxes = all(".xtick text").map(tick => tick.getBoundingClientRect());
        const area = all(".nsewdrag")[0].getBoundingClientRect();
        const rule = all(".shapelayer path")[0].getBoundingClientRect();
        return {{
            drawn: all(".scatterlayer .js-line").filter(line => line.getBBox().width > 99).length,
            legend: all(".legendtext").map(entry => entry.textContent),
            marks: shown.map(words => words.textContent),
            crowded: boxes.some((box, k) => k && box.left < boxes[k - 1].right),
            rule: (rule.left - area.left) / area.width,
            wide: document.documentElement.scrollWidth > innerWidth,
            images: all("img").length,
        }};"""
    found = evaluate(saved("page.html", text), script, width)
    assert found["legend"] == [*names[:2], "% {x}", *names[3:], "margins", "fmax"]
    assert found["drawn"] == len(names)
    assert found["marks"] == ["-3.1 dB", "4.0 dB"]
    assert found["rule"] == pytest.approx(2 / 3, abs=0.01)
    assert not (found["crowded"] or found["wide"] or found["images"])


@pytest.mark.slow
def test_a_framed_page_draws_its_charts_and_leaves_the_notebook_alone(saved):
    notebook = f"<body><h1>Mine</h1>{framed(page('coax', [], SECTIONS, PASSED))}</body>"
    script = f"""{ALL} {WAIT}
        const inner = all("iframe")[0].contentDocument;
        const lines = all(".scatterlayer .js-line", inner);
        const seen = all(".verdict", inner)[0].getBoundingClientRect().bottom;
        const fits = seen < all("iframe")[0].clientHeight;
        return [lines.length, getComputedStyle(document.body).maxWidth, fits];"""
    assert evaluate(saved("notebook.html", notebook), script) == [2, "none", True]
