"""Text, tables, quantities and digests, which every other package uses."""
