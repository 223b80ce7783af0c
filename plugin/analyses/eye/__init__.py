"""The `eye` analysis sends bits through a model, or folds the probe of a deck."""
