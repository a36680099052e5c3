"""One average beat as the watch is given it."""

from vcgcore.beats.references import Match, Placed
from vcgcore.measures.comparison import BeatOutline
from vcgcore.measures.st import Cause
from vcgcore.results import AverageBeat
from vcgcore.rhythm.summary import RhythmSummary
from vcgcore.settings import Settings


class Observation:
    """An average beat, with its reference and everything else that is needed to judge its ST."""

    def __init__(
        self,
        placed: Placed,
        reference: AverageBeat,
        shape: int,
        rhythm: RhythmSummary,
        settings: Settings,
    ) -> None:
        """`shape` is the beat's number in the memory of shapes."""
        self.average, self.reference, self.shape = placed.beat, reference, shape
        self.rhythm, self.settings, self.system = rhythm, settings, placed.beat.system
        self.beat = BeatOutline.of(placed.beat)
        self.new_shape = placed.match is Match.NEW_SHAPE  # no reference has its shape
        self.just_learnt = placed.match is Match.LEARNT  # it has become its shape's reference
        self.arrhythmia = Cause.IRREGULAR if rhythm.irregular else None
        if rhythm.tachyarrhythmia:
            self.arrhythmia = Cause.TACHYARRHYTHMIA
        self.threshold_uv = settings.threshold_uv(self.system)
        # Only the leads that both the beat and its reference have are compared.
        live = placed.beat.live & reference.live
        self.axes = self.system.axes(live)  # (axes, leads)
        self.shown = self.system.shown(live)  # (axes, axes): what they show of a vector
        self.has_vector = placed.beat.has_vector and reference.has_vector

    def has_leads(self, other: BeatOutline) -> bool:
        """Whether another beat has all the leads that are compared now."""
        return bool(other.live.all()) or not self.axes[:, ~other.live].any()
