"""Amplifiers played on a pseudo-terminal, with the faults of real ones."""
