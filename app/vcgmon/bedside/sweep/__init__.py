"""The live ECG: its drawing, its supply of samples from the bed, and the choice of leads."""

from vcgmon.bedside.sweep.canvas import SPEED_MM_S

__all__ = ["SPEED_MM_S"]
