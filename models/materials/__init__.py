"""The laws of metals and dielectrics, and the sizes of wires, are stated here once."""
