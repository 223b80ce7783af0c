"""The field solution of copper that is no line, such as a pad, a bend, a via or a slot."""
