"""Lines from matrices, drawings, datasheets and tables."""
