"""Routes, and pieces of their copper, as one passive fit of the native S."""
