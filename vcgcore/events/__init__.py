"""Episodes, posture and alarm rules."""
