"""What people read: the HTML page and the terminal's tables."""
