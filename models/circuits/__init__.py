"""Linear circuits: lumped parts, sources and models, joined at nodes."""
