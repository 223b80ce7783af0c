"""A chart as the JSON that plotly.js draws in the browser."""

import base64
import html
from importlib.metadata import version
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from modalspice.report.plotting import Area, Axis, Bars, Chart, Curve, Heat, Marks, Rule, Style
from modalspice.report.thinning import thinned

Json = dict[str, Any]

_DASHES = {"dashed": "dash", "dotted": "dot", "dashdot": "dashdot"}
_MOST_IN_HOVER = 8  # curves whose values at one x are listed together
_FINE_STEP = 1e-5  # of a value: places that lie closer need more than single precision


def plotting_script() -> str:
    """Return plotly.js, after a line by which `export` knows the file for its own."""
    from plotly.offline import get_plotlyjs

    return f"// For the pages written by modalspice {version('modalspice')}\n{get_plotlyjs()}"


def _packed(values: ArrayLike, dtype: str = "f4") -> Json:
    """Encode an array in binary, which is a third as long as its digits."""
    with np.errstate(over="ignore"):
        array = np.ascontiguousarray(values, f"<{dtype}")
    data = base64.b64encode(array.tobytes()).decode()
    return {"dtype": dtype, "bdata": data, "shape": ",".join(map(str, array.shape))}


def _places(values: ArrayLike) -> Json:
    values = np.asarray(values, float)
    steps = np.abs(np.diff(values))
    is_fine = np.any((steps > 0) & (steps < _FINE_STEP * np.abs(values[1:])))
    return _packed(values, "f8" if is_fine else "f4")


def _text(words: str) -> str:
    """Keep the user's words from being read as plotly's markup."""
    return html.escape(words, quote=False).replace("%{", "% {")


def _axis(axis: Axis) -> Json:
    found: Json = {"title": {"text": _text(axis.title), "standoff": 6}, "automargin": True}
    found |= {
        "zeroline": False,
        "gridcolor": "#e6e6e6",
        "exponentformat": "e",
        "ticklabelstandoff": 4,
    }
    found |= {"hoverformat": ".4~g", "type": "log" if axis.log else "linear"}
    if axis.unit:
        found |= {"ticksuffix": axis.unit, "exponentformat": "SI", "minexponent": 0}
        found |= {"hoverformat": ".4~s"}
    if axis.log:
        found["minorloglabels"] = "complete"  # or 20 MHz would read "2"
    if axis.range:
        found["range"] = (np.log10(axis.range) if axis.log else np.array(axis.range)).tolist()
    if axis.names:
        found |= {"tickvals": [*range(len(axis.names))], "ticktext": [*map(_text, axis.names)]}
    return found


def _line(colour: str, style: Style) -> Json:
    width = 6 if style == "pale" else 1.5
    return {"color": colour, "width": width, "dash": _DASHES.get(style, "solid")}


def _heat(heat: Heat) -> Json:
    scale, z = heat.scale, heat.z
    found: Json = {"type": "heatmap", "x": _places(heat.x), "y": _places(heat.y)}
    found |= {"colorscale": heat.shades, "showscale": bool(scale), "hoverinfo": "x+y"}
    if scale:
        bar = {key: value for key, value in _axis(scale).items() if "suffix" in key or "exp" in key}
        bar |= {"title": {"text": _text(scale.title), "side": "right"}, "thickness": 12}
        ends = scale.range
        if scale.log:
            z = np.log10(z.clip(1e-30))
            low, high = ends = np.log10(ends).tolist() if ends else (np.nanmin(z), np.nanmax(z))
            ticks = range(int(np.ceil(low)), int(np.floor(high)) + 1)
            bar |= {"tickvals": [*ticks], "ticktext": [f"{10.0**k:g}{scale.unit}" for k in ticks]}
        else:
            found["hoverinfo"] = "x+y+z"
        found |= {"colorbar": bar} | (
            {"zmin": float(ends[0]), "zmax": float(ends[1])} if ends else {}
        )
    if heat.levels:
        found |= {"type": "contour", "ncontours": heat.levels, "contours": {"coloring": "lines"}}
    return found | {"z": _packed(z, "u1" if z.dtype == np.uint8 else "f4")}


def _trace(trace: Curve | Area | Marks | Bars | Heat) -> Json:
    if isinstance(trace, Heat):
        return _heat(trace)
    x, y = thinned(trace.x, trace.y, trace.most) if isinstance(trace, Curve) else (trace.x, trace.y)
    found: Json = {"type": "scatter", "mode": "lines", "x": _places(x), "y": _packed(y)}
    found |= {"name": _text(trace.name), "legendgroup": trace.name, "showlegend": bool(trace.name)}
    found["marker"] = {"color": trace.colour, "size": 5}
    match trace:
        case Curve(style="points"):
            return found | {"mode": "markers"}
        case Curve():
            opacity = 0.25 if trace.style == "pale" else 1
            line = _line(trace.colour, trace.style) | {"simplify": False}  # which would show kinks
            return found | {"line": line, "opacity": opacity}
        case Area():
            found |= {"mode": "none", "fill": "toself", "fillcolor": trace.colour}
            return found | {"opacity": trace.opacity, "hoverinfo": "skip"}
        case Marks():
            found |= {"text": [*map(_text, trace.texts)], "textfont": {"color": trace.colour}}
            dots = {"mode": "markers+text", "textposition": "top center", "cliponaxis": False}
            return found | (dots if trace.dots else {"mode": "text", "hoverinfo": "skip"})
        case Bars():
            return found | {"type": "bar", "orientation": "h" if trace.lying else "v"}


def _rule(rule: Rule) -> Json:
    along, across, at = ("x", "y", rule.x) if rule.y is None else ("y", "x", rule.y)
    found = {f"{along}0": at, f"{along}1": at, f"{across}0": 0, f"{across}1": 1}
    named = {"name": _text(rule.name), "showlegend": bool(rule.name), f"{across}ref": "paper"}
    return found | named | {"type": "line", "line": _line(rule.colour, rule.style)}


def _span(chart: Chart, name: str) -> float:
    """Return how far a drawing reaches along "x" or "y"."""
    drawn = [getattr(one, name) for one in chart.traces if not isinstance(one, Rule)]
    values = getattr(chart, name).range or np.concatenate(drawn)
    return float(np.nanmax(values) - np.nanmin(values)) or 1.0


def plotly_json(chart: Chart) -> Json:
    data = [_trace(one) for one in chart.traces if not isinstance(one, Rule)]
    last = {one.get("name"): one for one in data}
    for one in data:
        if one is not last[one.get("name")]:
            one["showlegend"] = False
    first: dict[str, int] = {}
    for k, one in enumerate(data):  # the page's script fills in an x that an earlier trace has
        if (earlier := first.setdefault(one["x"]["bdata"], k)) < k:
            one["x"] = earlier
    count = len({one.name for one in chart.traces if isinstance(one, Curve)})
    is_listed = 0 < count <= _MOST_IN_HOVER and not chart.to_scale
    layout: Json = {
        "height": chart.height,
        "xaxis": _axis(chart.x),
        "yaxis": _axis(chart.y),
        "shapes": [_rule(one) for one in chart.traces if isinstance(one, Rule)],
        "hovermode": "x unified" if is_listed else "closest",
        "hoverlabel": {"namelength": -1},
        "showlegend": True,
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "tracegroupgap": 0},
        "modebar": {"orientation": "v", "remove": ["select", "lasso", "autoscale"]},
        "margin": {"t": 10, "r": 30, "b": 30, "l": 64},
        "barmode": "overlay",
        "font": {"family": "system-ui, sans-serif", "color": "#333"},
    }
    if chart.to_scale:
        layout["xaxis"] |= {"showgrid": False}
        layout["yaxis"] |= {"showgrid": False, "scaleanchor": "x"}
        layout["meta"] = {"aspect": _span(chart, "y") / _span(chart, "x")}
    if any(isinstance(one, Heat) and one.scale for one in chart.traces):
        layout["modebar"]["orientation"], layout["margin"]["t"] = "h", 30  # clear of the colour bar
    return {"data": data, "layout": layout}
