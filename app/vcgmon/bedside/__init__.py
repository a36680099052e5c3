"""The bedside screen and the alarm presentation."""
