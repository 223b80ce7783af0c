"""Follows the tutorials, and cuts docs/pictures/ from their reports. It needs Chromium and KiCad.

.venv/bin/python tests/tutorial_pictures.py [TUTORIAL …]
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image, ImageChops, ImageOps

from support.tutorials import TUTORIALS, follow

WIDTH, ZOOM, COLOURS = 780, 1.5, 128  # sharp at the width of a page of text, in under 50 kB

CHART = "section:first-of-type, .charts"
TOP = f"{CHART}, h1, .badges, h2, .answer"

# By tutorial: each picture's report under out/, and what is shown of it.
PICTURES = {
    "crosstalk": {
        "crosstalk_before": ("crosstalk.html", CHART),
        "crosstalk_after": ("slower.html", CHART),
    },
    "touchstone": {
        "touchstone_bead": ("bead.html", CHART),
        "touchstone_ring": ("load_step.html", CHART),
        "touchstone_damped": ("damped.html", CHART),
    },
    "balun": {
        "balun_before": ("dipole_balun.html", CHART),
        "balun_after": ("nine_turns/dipole_balun.html", CHART),
    },
    "mains_filter": {
        "mains_bare": ("supply_emissions.html", CHART),
        "mains_filtered": ("second_try.html", CHART),
    },
    "power_rail": {
        "rail_before": ("mcu_rail.html", CHART),
        "rail_after": ("better.html", CHART),
    },
    "converter": {
        "front": ("buck.html", TOP),
        "converter_ring": ("buck.html", CHART),
        "converter_snubbed": ("snubbed.html", CHART),
    },
    "kicad_library": {
        "library_report": ("receiver/models/reports/feed_cable.html", TOP),
        "library_schematic": ("receiver/receiver.kicad_sch", ""),
        "library_received": ("receiver.html", CHART),
    },
}


def _part_of(report, shown):
    """Write a copy of a report in which only some elements are shown."""
    hidden = (
        f".modebar, :is(body, section) > :not({shown}, #js-plotly-tester)"  # which measures text
    )
    style = f"{hidden} {{ display: none !important }}"
    copy = report.with_name("cut.html")
    text = report.read_text(encoding="utf-8")
    copy.write_text(text.replace("</head>", f"<style>{style}</style></head>", 1), encoding="utf-8")
    return copy


def _plot_of(schematic):
    call = ["kicad-cli", "sch", "export", "svg", "-e", "-n", "-o", schematic.parent, schematic]
    subprocess.run(call, check=True, capture_output=True)
    return schematic.with_suffix(".svg")


def _screenshot(page, zoom):
    browser = shutil.which("chromium") or "chromium-browser"
    flags = (
        "--no-sandbox --headless --disable-gpu --disable-background-networking --hide-scrollbars"
    )
    with tempfile.TemporaryDirectory() as place:
        more = [
            "--host-resolver-rules=MAP * ~NOTFOUND",
            "--virtual-time-budget=10000",
            "--disable-lcd-text",
            f"--user-data-dir={place}",
            f"--window-size={WIDTH},1100",
            f"--force-device-scale-factor={zoom}",
            f"--screenshot={place}/shot.png",
        ]
        subprocess.run(
            [browser, *flags.split(), *more, page.as_uri()], check=True, capture_output=True
        )
        return Image.open(f"{place}/shot.png").convert("RGB")


def cut(source, shown, target):
    if shown:
        image = _screenshot(_part_of(source, shown), ZOOM)
    else:
        image = _screenshot(_plot_of(source), 2 * ZOOM)
    image = ImageOps.expand(image.crop(ImageChops.invert(image).getbbox()), 12, "white")
    image.quantize(COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=1).save(target, optimize=True)
    print(f"{target.name}: {target.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    for name in sys.argv[1:] or PICTURES:
        with tempfile.TemporaryDirectory() as place:
            follow((TUTORIALS / f"{name}.md").read_text(encoding="utf-8"), Path(place))
            for picture, (report, shown) in PICTURES[name].items():
                cut(
                    Path(place, "out", report),
                    shown,
                    TUTORIALS.with_name("pictures") / f"{picture}.png",
                )
