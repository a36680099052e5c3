"""Principal planes and the normalisation of loops."""
