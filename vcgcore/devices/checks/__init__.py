"""What the setup screen says about the signal."""
