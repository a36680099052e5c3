"""Looking back from the live screen: a past moment, its strip, and the evidence for an alarm."""
