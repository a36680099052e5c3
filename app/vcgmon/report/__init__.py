"""The PDF report. It paints without widgets, so it runs in any thread and with no display."""
