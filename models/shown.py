"""What has a page: it can write that page, and shows it in a notebook."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING, ClassVar

from modalspice.models.account import apart, assume


class Shown:
    """`page_writer` is the MODULE:FUNCTION that writes the page, and is imported when it does.

    Pages are made of models and results, so neither may import its own. The writer runs in an
    account that holds just the `assumptions` of what it shows.
    """

    page_writer: ClassVar[str]

    if TYPE_CHECKING:

        @property
        def assumptions(self) -> list[str]: ...

    def html(self) -> str:
        """Return the page: one HTML text that needs no other file, and no network."""
        with apart():
            assume(*self.assumptions)
            return resolve_name(f"modalspice.{self.page_writer}")(self)

    def _repr_html_(self) -> str:
        return resolve_name("modalspice.report.page:framed")(self.html())
