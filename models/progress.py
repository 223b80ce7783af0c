"""How a long solve tells whoever is listening how far it is."""

from collections.abc import Callable
from contextvars import ContextVar

listener: ContextVar[Callable[[str, float], None] | None] = ContextVar("listener", default=None)


def report(label: str, share: float) -> None:
    if tell := listener.get():
        tell(label, share)
