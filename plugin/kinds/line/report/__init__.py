"""A line's own sections of the report are described here."""
