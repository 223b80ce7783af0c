"""Each analysis has a folder here, with its function, result, report and command."""
