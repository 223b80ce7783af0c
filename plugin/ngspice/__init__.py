"""Finding ngspice's shared library, and running it in worker processes."""
