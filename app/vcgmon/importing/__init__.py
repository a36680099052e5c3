"""Opening other programs' ECG files from the window."""
