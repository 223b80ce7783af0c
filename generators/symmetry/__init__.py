"""Mode converters, and symmetric circuits as their modes put together again."""
