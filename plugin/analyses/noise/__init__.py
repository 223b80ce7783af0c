"""Where a line's common-mode noise comes from."""
