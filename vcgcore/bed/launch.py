"""Moved to vcgcore.processes."""

from vcgcore.processes.launch import BED_COMMAND, Membership, is_kept, keep, launch, own_command
from vcgcore.processes.stopping import StopRequest

__all__ = ["BED_COMMAND", "Membership", "StopRequest", "is_kept", "keep", "launch", "own_command"]
