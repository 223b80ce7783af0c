"""The `symmetry` analysis finds the symmetry of a model, and its modes."""
