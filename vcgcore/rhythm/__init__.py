"""What the heart is doing: its rate, the arrests, the everyday rhythms and the steady QTc."""
