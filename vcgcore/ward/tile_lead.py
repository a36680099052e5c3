"""Which one lead of a bed the station's tile shows."""

from vcgcore.measures.st_summary import LeadChanges, lead_changes
from vcgcore.messages.snapshot import Snapshot
from vcgcore.results import EventKind, TrendPoint

# Another lead replaces the worst only if it has changed this much more, or the tile would flit.
_WORSE_BY = 1.25


class LeadChoice:
    """The user's lead or the customary one, and during ischaemia the one that has changed most.

    A choice that is made during an episode stands until the next episode.
    """

    def __init__(self) -> None:
        self.chosen = ""  # empty for the customary lead
        self.worst = ""  # empty while ST is not measured
        self.changes: LeadChanges | None = None
        self._customary = self._ischaemic_lead = ""
        self._overruled = False
        self._point: TrendPoint | None = None

    @property
    def lead(self) -> str:
        ischaemic = "" if self._overruled else self._ischaemic_lead
        return ischaemic or self.chosen or self._customary

    def choose(self, lead: str) -> None:
        """Take the user's lead, or with an empty name go back to the automatic choice."""
        self.chosen, self._overruled = lead, bool(lead and self._ischaemic_lead)

    def follow(self, snapshot: Snapshot) -> None:
        """Call it with each new snapshot of a bed whose device has opened."""
        self._customary = "X" if snapshot.system.twelve_lead_derived else "II"  # a measured one
        point = None if snapshot.numerics.reason else snapshot.point
        if point is not self._point:
            self._point, self.changes = point, lead_changes(point) if point else None
            self.worst = self._worst()
        if any(e.end_s is None and e.kind is EventKind.ISCHAEMIA for e in snapshot.events):
            self._ischaemic_lead = self.worst or self._ischaemic_lead
        else:
            self._ischaemic_lead, self._overruled = "", False

    def _worst(self) -> str:
        if (changes := self.changes) is None:
            return ""
        held_mm = abs(changes.mm.get(self._ischaemic_lead, 0.0))
        holds = _WORSE_BY * held_mm > abs(changes.mm[changes.worst])
        return self._ischaemic_lead if holds else changes.worst
