"""Trend panels on one time axis, and the choice of what they show."""
