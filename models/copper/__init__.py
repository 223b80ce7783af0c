"""What planes and routed boards share: their layout, their projected equations and results."""
