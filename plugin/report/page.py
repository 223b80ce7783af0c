"""The report: one HTML page with nothing to fetch. Only a page with charts has a script."""

import html
from collections.abc import Sequence
from importlib.metadata import version

from modalspice.models.account import so_far
from modalspice.report.plotly_json import plotly_json, plotting_script
from modalspice.report.sections import Section
from modalspice.report.templating import render
from modalspice.report.verdict import Verdict

_FIT = (
    "const body = this.contentDocument.body, last = body.querySelector('.verdict') ?? body; "
    "const fit = () => this.style.height = last.offsetTop + last.offsetHeight + 70 + 'px'; "
    "new ResizeObserver(fit).observe(body); fit()"
)


def page(
    name: str,
    about: Sequence[str],
    sections: list[Section],
    verdict: Verdict | None,
    script: str = "",
) -> str:
    """Write a page: the first section, the verdict, the other sections, and the proof, folded.

    It has the account so far, so make it after all that may warn. `about` are a few words each on
    what was solved. A model that failed says so first. The page holds its plotting script, unless
    `script` is the path from it to a file of that.
    """
    return render(
        "page.html",
        {"name": name, "about": about, "sections": sections, "verdict": verdict, "script": script},
        assumptions=so_far(),
        has_charts=any(section.charts for section in sections),
        plotly_json=plotly_json,
        plotting_script=plotting_script,
        version=version("modalspice"),
    )


def framed(text: str) -> str:
    """Put a page in a frame, which keeps its styles and its script apart from a notebook's.

    The frame grows to show the page down to its verdict.
    """
    style = "width: 100%; height: 40rem; border: 0; resize: vertical; background: #fff"
    return f'<iframe style="{style}" onload="{_FIT}" srcdoc="{html.escape(text)}"></iframe>'
