"""A line's matrices in other tools' files: W-element and CPL models, RLGC files and tables."""
