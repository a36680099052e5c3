"""The central station's window."""
