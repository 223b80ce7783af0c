"""Pages from the package's templates. Text is escaped, and no plotting library is imported."""

from collections.abc import Mapping

from modalspice.models.words import counted, engineering


def render(template: str, values: Mapping[str, object], **more: object) -> str:
    import jinja2  # slow, and an unchanged library writes no page

    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader(
            [
                jinja2.PackageLoader("modalspice", folder)
                for folder in ("report/templates", "analyses")
            ]
        ),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template).render(
        values, engineering=engineering, counted=counted, **more
    )
