"""Every beat of an analysis: as a table, and in groups by shape."""
