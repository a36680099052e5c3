"""Tables of text: their layout, titles, cells and timing."""
