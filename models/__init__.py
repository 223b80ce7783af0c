"""Physics and native solvers. Nothing here knows of SPICE text, files or terminals."""
