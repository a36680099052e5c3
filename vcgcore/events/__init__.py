"""Episodes, posture and signal faults."""
