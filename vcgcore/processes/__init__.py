"""The program's processes: how they start and stop, and how two of them watch each other."""
