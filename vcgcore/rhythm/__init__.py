"""What the heart is doing: its rate, asystole, ventricular fibrillation and tachycardia."""
