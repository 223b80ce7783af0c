"""Parts that are known by their measured S-parameters."""
