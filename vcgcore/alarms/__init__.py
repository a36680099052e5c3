"""When an alarm holds, and what becomes of it: rules, latching and the log."""
