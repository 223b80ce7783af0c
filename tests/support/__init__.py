"""What tests and benchmarks share: sample lines, outside references, and ways to run things."""
