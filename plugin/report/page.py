"""The report: one HTML page with nothing to fetch. Only a page with charts has a script."""

import html
import io
import re
from collections.abc import Sequence
from importlib.metadata import version

from markupsafe import Markup

from modalspice.models.account import so_far
from modalspice.report.plotly_json import plotly_json, plotting_script
from modalspice.report.sections import Section
from modalspice.report.templating import render
from modalspice.report.verdict import Verdict

_STYLE = {
    "svg.fonttype": "none",
    "font.size": 9,
    "axes.grid": True,
    "grid.color": "#e6e6e6",
    "axes.spines.top": False,
    "axes.spines.right": False,
}


def picture(section: Section) -> Markup:
    """Draw a section's figure as SVG."""
    if section.svg:
        return Markup(section.svg())
    import matplotlib.style  # slow, and a page of charts does without it
    from matplotlib.backends.backend_svg import FigureCanvasSVG
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    assert section.draw
    text = io.StringIO()
    with matplotlib.style.context(["default", _STYLE | {"svg.hashsalt": section.title}]):
        layout = ConstrainedLayoutEngine()
        figure = FigureCanvasSVG(Figure(layout=layout, dpi=72)).figure  # SVG counts in points
        section.draw(figure)
        for axes in figure.axes:
            axes.minorticks_off()  # they take most of the time to draw
        layout.execute(figure)
        figure.set_layout_engine(None)  # with one, savefig draws everything twice
        blank = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(text, format="svg", dpi=150, metadata=blank)
    svg = text.getvalue()
    # HTML needs no prolog or namespaces. Matplotlib has escaped any words of the user's.
    return Markup(re.sub(r' xmlns(:\w+)?="[^"]*"', "", svg[svg.index("<svg") :]))


def html_page(
    template: str, sections: list[Section], verdict: Verdict | None = None, **values: object
) -> str:
    """Write a page. It has the account so far, so make it after all that may warn."""
    values |= {"verdict": verdict, "assumptions": so_far()}
    if any(section.chart or section.charts for section in sections):
        values["plotly"] = "" if values.get("script") else Markup(plotting_script())
    values |= {"sections": sections, "picture": picture, "plotly_json": plotly_json}
    return render(template, values, version=version("modalspice"))


def page(
    name: str,
    about: Sequence[str],
    sections: list[Section],
    verdict: Verdict | None,
    script: str = "",
) -> str:
    """Write a page: the first section, the verdict, the other sections, and the proof, folded.

    `about` are a few words each on what was solved. A model that failed says so first. The page
    holds its plotting script, unless `script` is the path from it to a file of that.
    """
    return html_page("answer.html", sections, verdict, name=name, about=about, script=script)


def plain_page(
    name: str,
    lines: list[str],
    sections: list[Section],
    verdict: Verdict | None = None,
    answer: str = "",
) -> str:
    """Write a page of sentences and sections, under any answer and verdict."""
    return html_page("plain.html", sections, verdict, name=name, lines=lines, answer=answer)


def framed(text: str) -> str:
    """Put a page in a frame, which keeps its styles and its script apart from a notebook's."""
    style = "width: 100%; height: 40rem; border: 0; resize: vertical; background: #fff"
    return f'<iframe style="{style}" srcdoc="{html.escape(text)}"></iframe>'
