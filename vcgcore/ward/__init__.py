"""The link between beds and a central station: its keys, its broker and both of its ends."""
