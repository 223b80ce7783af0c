"""Paths as they are written within a file, perhaps on Windows."""


def forward_slashes(name: str) -> str:
    """Return a path that every system can open, so that a project travels between them."""
    return name.replace("\\", "/")
