"""Each kind of model has a folder here, with its spec, its report and its starters."""
