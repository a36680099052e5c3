"""Reviewing a finished or running signal: edits, re-analysis, the cursor. No widgets."""
