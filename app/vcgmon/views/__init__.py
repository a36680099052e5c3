"""Widgets that the bedside screen, the review desk and the report share."""
