"""The live ECG: its drawing, its supply of samples from the bed, and the choice of leads."""
