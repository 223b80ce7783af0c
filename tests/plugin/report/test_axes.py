"""No curve and no name is lost from a picture."""

import re

import numpy as np

from modalspice.report.axes import draw_curves, legend_above, panels
from modalspice.report.page import picture
from modalspice.report.sections import Section


def test_every_curve_has_a_look_of_its_own_and_its_name_as_it_was_written():
    names, looks = ["_RESET", "$a_b$", *(f"net{k}" for k in range(14))], set()

    def draw(figure):
        axes, x = panels(figure, 3), np.arange(3.0)
        draw_curves(axes, x, {name: k * x for k, name in enumerate(names)})
        legend_above(axes)
        looks.update((line.get_color(), line.get_linestyle()) for line in axes.lines)

    texts = re.findall(r">\u200b?([^<>]+)</text>", picture(Section("Curves", "", draw)))
    assert set(names) <= set(texts)
    assert len(looks) == len(names)
