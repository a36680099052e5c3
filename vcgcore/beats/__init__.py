"""Conditioning, beat detection, classes, averaging and wave boundaries."""
