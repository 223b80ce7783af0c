"""Studies: grids and Monte Carlo over a source's keys."""
