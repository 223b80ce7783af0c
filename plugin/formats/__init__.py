"""Other tools' files are read into plain data here."""
