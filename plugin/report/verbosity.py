"""Whether the command that runs was asked for its details."""

from contextvars import ContextVar

verbose = ContextVar("verbose", default=False)
