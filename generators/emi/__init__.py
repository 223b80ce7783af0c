"""Mains filters as netlists."""
