"""The volume conductor and its lead fields."""
