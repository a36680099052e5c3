"""The .vcgrec recording file."""
