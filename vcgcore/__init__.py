"""Vectorcardiographic analysis without Qt."""
