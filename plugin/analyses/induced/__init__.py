"""The `induced` analysis gives the voltages and currents that a field induces."""
