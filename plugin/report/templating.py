"""Pages from the package's templates. Text is escaped, and no plotting library is imported."""

import re
from collections.abc import Mapping

import jinja2

from modalspice.models.words import counted, engineering

_FOLDERS = "report/templates", "analyses"
_ENVIRONMENT = jinja2.Environment(
    loader=jinja2.ChoiceLoader([jinja2.PackageLoader("modalspice", name) for name in _FOLDERS]),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def unbroken(text: str) -> str:
    """Keep each number on one line with its unit."""
    return re.sub(r"(?<=\d) (?=[fpnµmkMG]?(V|A|s|Hz|dB\w*)\b)", "\N{NO-BREAK SPACE}", text)


def render(template: str, values: Mapping[str, object], **more: object) -> str:
    page = _ENVIRONMENT.get_template(template)
    return page.render(values, engineering=engineering, counted=counted, unbroken=unbroken, **more)
