"""The library's index page."""

import posixpath
from collections.abc import Mapping
from typing import Any

from modalspice.report.templating import render


def index_page(content: Mapping[str, Any], reasons: Mapping[str, str]) -> str:
    """From the manifest's content. `reasons` explain the states of models."""
    sources = [entry["source"] for entry in (*content["models"], *content["failures"])]
    folders = [source.split("/")[:-1] for source in (*sources, *content["passed_over"])]
    common = len(posixpath.commonprefix(folders))
    return render(
        "export/index.html",
        content,
        sections=[],
        reasons=reasons,
        short=lambda source: "/".join(source.split("/")[common:]),
    )
