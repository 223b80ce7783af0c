"""The q form: a line as resistors, capacitors and inductors, with no delay element."""
