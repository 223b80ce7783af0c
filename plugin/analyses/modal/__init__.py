"""Modal S-parameters of models, networks and Touchstone files."""
