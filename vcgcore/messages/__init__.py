"""What a bed tells its viewers and what they ask of it, whatever carries the bytes."""
