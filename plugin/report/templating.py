"""Pages from the package's templates. Text is escaped, and no plotting library is imported."""

from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING

from modalspice.models.words import counted, engineering

if TYPE_CHECKING:
    import jinja2


@cache
def _environment() -> "jinja2.Environment":
    import jinja2  # slow, and an unchanged library writes no page

    folders = "report/templates", "analyses"
    return jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader("modalspice", name) for name in folders]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def render(template: str, values: Mapping[str, object], **more: object) -> str:
    page = _environment().get_template(template)
    return page.render(values, engineering=engineering, counted=counted, **more)
