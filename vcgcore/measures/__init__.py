"""Measures of an average beat, one file per family."""
