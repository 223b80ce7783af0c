"""Sphinx's settings. `build.py` gathers the pages, and starts Sphinx on them."""

import re
from importlib import metadata

from sphinx.application import Sphinx

project = "modalspice"
release = metadata.version(project)
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx_copybutton"]
source_suffix = {".md": "markdown"}
exclude_patterns = ["examples"]

myst_enable_extensions = ["html_image"]
myst_heading_anchors = 6  # named as on GitHub
smartquotes = False  # or --json would get a dash
highlight_language = "none"
suppress_warnings = ["misc.highlighting_failure"]  # as on GitHub, such code is shown plain

default_role = "literal"  # as in Markdown, which the docstrings follow
autodoc_member_order = "groupwise"
autodoc_typehints = "none"
toc_object_entries = False  # with every member among them, each sidebar is slow to make

html_theme = "furo"
html_title = f"{project} {release}"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False
html_show_search_summary = False  # a page in a folder may not read the others
html_theme_options = {"top_of_page_buttons": []}

_CODE_OR_MARKUP = re.compile(r"(`[^`]*`)|([|*]|_\b)")


def _as_plain_text(app: Sphinx, what: str, name: str, *rest: object) -> None:
    """Keep reStructuredText from reading a docstring's |Z| or *nodes as markup."""

    def escaped(found: re.Match[str]) -> str:
        code, markup = found.groups()
        return f"\\{markup}" if markup else f"\\ {code}\\ "  # code may then touch a word

    lines = rest[-1]
    assert isinstance(lines, list)
    lines[:] = [_CODE_OR_MARKUP.sub(escaped, line) for line in lines]


def setup(app: Sphinx) -> None:
    from pygments.lexers.special import TextLexer

    app.add_lexer("spice", TextLexer)  # Pygments' "spice" is another language
    app.connect("autodoc-process-docstring", _as_plain_text)
