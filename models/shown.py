"""What has a page: it can write that page, and shows it in a notebook."""

from pkgutil import resolve_name
from typing import ClassVar


class Shown:
    """`page_writer` is the MODULE:FUNCTION that writes the page, and is imported when it does.

    Pages are made of models and results, so neither may import its own.
    """

    page_writer: ClassVar[str]

    def html(self) -> str:
        """Return the page: one HTML text that needs no other file, and no network."""
        return resolve_name(f"modalspice.{self.page_writer}")(self)

    def _repr_html_(self) -> str:
        return resolve_name("modalspice.report.page:framed")(self.html())
