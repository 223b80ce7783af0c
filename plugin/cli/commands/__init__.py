"""What each command does: read, call the Python interface, write, and tell."""
