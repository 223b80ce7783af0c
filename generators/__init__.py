"""Models to subcircuits, and subcircuits to text."""
