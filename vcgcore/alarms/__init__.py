"""When an alarm holds, what becomes of it, and how it sounds.

`rules` gathers the conditions that hold, from `claims`, `rate_limits` and `findings`. `machine`
turns them into alarms, by the bounds in `policy`. `history` does the same for a whole file.
"""
