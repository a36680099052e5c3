"""Signs that a file is not what it says: wrong leads, scale, rate or wiring."""
