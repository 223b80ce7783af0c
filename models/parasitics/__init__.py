"""The copper between the pads of a circuit, as resistance, inductance and capacitance."""
