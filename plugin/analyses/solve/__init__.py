"""The `solve` analysis finds the value of a key at which a model reaches a target."""
