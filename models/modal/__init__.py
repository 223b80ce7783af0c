"""S-parameters in modes, and the figures of balance that follow from them."""
