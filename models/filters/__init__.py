"""Filters made of lines: their responses, their synthesis and their circuits."""
