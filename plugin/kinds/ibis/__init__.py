"""The kind `ibis` is one buffer of an IBIS file, in one corner."""
