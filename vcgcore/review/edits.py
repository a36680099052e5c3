"""What a reviewer can change, and what a list of such changes means."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from datetime import datetime
from enum import StrEnum
from functools import cached_property
from typing import Any, NamedTuple

from vcgcore.arrays import Floats
from vcgcore.errors import InputError, SettingsError, VcgError
from vcgcore.results import EventKind
from vcgcore.review.beats.table import BeatClass, unpack_times
from vcgcore.review.callipers import Callipers
from vcgcore.review.signature import Signature
from vcgcore.review.strip import LeadSet
from vcgcore.settings import Settings

MAX_J_SHIFT_MS = 60


class Verdict(StrEnum):
    UNREVIEWED = "not reviewed"
    CONFIRMED = "confirmed"
    REJECTED = "rejected"


@dataclass(frozen=True)
class _Signed:
    # None until it is saved, and in edits saved by the first release.
    signature: Signature | None = field(default=None, kw_only=True, compare=False)


class Target(NamedTuple):
    """A finding's kind and extent, by which it is found again after a new analysis."""

    kind: EventKind
    start_s: float
    end_s: float

    @classmethod
    def checked(cls, kind: str, start_s: float, end_s: float) -> "Target":
        return cls(EventKind(kind), float(start_s), float(end_s))


@dataclass(frozen=True)
class JudgeFindings(_Signed):
    """One verdict on several findings. To rename them is to confirm them as another kind."""

    targets: tuple[Target, ...]
    verdict: Verdict
    renamed: EventKind | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "targets", tuple(Target.checked(*t) for t in self.targets))
        object.__setattr__(self, "verdict", Verdict(self.verdict))
        object.__setattr__(self, "renamed", self.renamed and EventKind(self.renamed))


@dataclass(frozen=True)
class JudgeEpisode(_Signed):
    """A verdict on one ischaemic episode, as the first two releases saved it."""

    start_s: float
    end_s: float
    verdict: Verdict

    def __post_init__(self) -> None:
        object.__setattr__(self, "verdict", Verdict(self.verdict))

    def as_findings(self) -> JudgeFindings:
        target = Target(EventKind.ISCHAEMIA, self.start_s, self.end_s)
        return JudgeFindings((target,), self.verdict, signature=self.signature)


@dataclass(frozen=True)
class AddFinding(_Signed):
    """An episode that the analysis missed."""

    target: Target

    def __post_init__(self) -> None:
        object.__setattr__(self, "target", Target.checked(*self.target))
        if not self.target.start_s < self.target.end_s:
            raise SettingsError("an episode must end after it starts")


@dataclass(frozen=True)
class RelabelBeats(_Signed):
    """Beats are named by their times, so the label outlasts any new analysis or grouping."""

    packed_times: str = field(repr=False)  # from `pack_times`
    beat_class: BeatClass

    def __post_init__(self) -> None:
        object.__setattr__(self, "beat_class", BeatClass(self.beat_class))
        if not len(self.times_s):
            raise SettingsError("there is no beat to relabel")

    @cached_property
    def times_s(self) -> Floats:
        return unpack_times(self.packed_times)


@dataclass(frozen=True)
class SaveStrip(_Signed):
    """A stretch of ECG for the report, with a caption and the callipers that stood on it."""

    start_s: float
    end_s: float
    lead_set: LeadSet
    text: str = ""
    callipers: tuple[Callipers, ...] = ()
    filtered: bool = False

    def __post_init__(self) -> None:
        pairs = (Callipers(**p) if isinstance(p, Mapping) else p for p in self.callipers)
        object.__setattr__(self, "callipers", tuple(pairs))
        object.__setattr__(self, "lead_set", LeadSet(self.lead_set))


@dataclass(frozen=True)
class Conclude(_Signed):
    """The reviewer's conclusion on a range of time. It replaces an earlier one."""

    start_s: float
    end_s: float
    text: str


@dataclass(frozen=True)
class SignReport(_Signed):
    """The reviewer signs for a range of time. It cannot be undone, only amended."""

    start_s: float
    end_s: float
    analysed_s: float  # how far the analysis had come, within the range
    digest: str  # of the analysis up to there


@dataclass(frozen=True)
class AddNote(_Signed):
    at_s: float
    text: str


@dataclass(frozen=True)
class MoveReference(_Signed):
    """The first good average from `at_s` is the reference, for the whole signal or from there."""

    at_s: float
    whole_signal: bool


@dataclass(frozen=True)
class CorrectJPoint(_Signed):
    """From `from_s` on, the J point lies `shift_ms` after the detected one."""

    from_s: float
    shift_ms: float

    def __post_init__(self) -> None:
        if not abs(self.shift_ms) <= MAX_J_SHIFT_MS:
            raise SettingsError(f"the J point can be moved by {MAX_J_SHIFT_MS} ms at most")


@dataclass(frozen=True)
class ExcludeStretch(_Signed):
    start_s: float
    end_s: float

    def __post_init__(self) -> None:
        if not self.start_s < self.end_s:
            raise SettingsError("an excluded stretch must end after it starts")


@dataclass(frozen=True)
class ChangeAnalysis(_Signed):
    """Fields of Settings that hold for the whole signal, whatever was set at the bedside."""

    changes: Mapping[str, Any]

    def __post_init__(self) -> None:
        Settings(**self.changes)


@dataclass(frozen=True)
class Withdraw(_Signed):
    """Take back one earlier edit, given by its place in the list, and keep the later ones."""

    index: int


Edit = (
    JudgeFindings
    | JudgeEpisode
    | AddFinding
    | RelabelBeats
    | SaveStrip
    | Conclude
    | SignReport
    | AddNote
    | MoveReference
    | CorrectJPoint
    | ExcludeStretch
    | ChangeAnalysis
    | Withdraw
)

# Recordings hold these names, and the names of the fields.
_KINDS: dict[str, type[Edit]] = {
    "verdict": JudgeEpisode,
    "verdicts": JudgeFindings,
    "finding": AddFinding,
    "beats": RelabelBeats,
    "strip": SaveStrip,
    "conclusion": Conclude,
    "signing": SignReport,
    "note": AddNote,
    "reference": MoveReference,
    "j_point": CorrectJPoint,
    "exclude": ExcludeStretch,
    "analysis": ChangeAnalysis,
    "withdraw": Withdraw,
}


def content(edit: Edit) -> dict[str, Any]:
    """What an edit does, whoever made it."""
    fields = {name: value for name, value in asdict(edit).items() if name != "signature"}
    return {"kind": next(name for name in _KINDS if _KINDS[name] is type(edit)), **fields}


def encode(edit: Edit) -> dict[str, Any]:
    if (signature := edit.signature) is None:
        return content(edit)
    return content(edit) | {"signature": asdict(signature) | {"at": signature.at.isoformat()}}


def decode(stored: Mapping[str, Any]) -> Edit:
    try:
        fields = dict(stored)
        if signed := fields.get("signature"):
            at = datetime.fromisoformat(signed["at"])
            fields["signature"] = Signature(str(signed["name"]), str(signed["account"]), at)
        return _KINDS[fields.pop("kind")](**fields)
    except (LookupError, TypeError, ValueError, VcgError) as error:
        raise InputError("an edit is damaged, or was made by a newer VCG Monitor") from error


def in_force(edits: Iterable[Edit]) -> dict[int, Edit]:
    """The edits that have not been withdrawn, by their place in the list."""
    kept: dict[int, Edit] = {}
    for index, edit in enumerate(edits):
        if isinstance(edit, Withdraw):
            kept.pop(edit.index, None)
        else:
            kept[index] = edit
    return kept


def is_correction(edit: Edit) -> bool:
    """Whether an edit says something other than the analysis did, without asking for a new one."""
    renames = isinstance(edit, JudgeFindings) and edit.renamed is not None
    return renames or isinstance(edit, AddFinding | RelabelBeats)


def stretches_s(edit: Edit) -> list[tuple[float, float]]:
    """The times that an edit is about; none if it is about the whole signal."""
    match edit:
        case JudgeFindings(targets):
            return [(target.start_s, target.end_s) for target in targets]
        case AddFinding(target):
            return [(target.start_s, target.end_s)]
        case RelabelBeats():
            return [(float(edit.times_s[0]), float(edit.times_s[-1]))]
        case JudgeEpisode() | SaveStrip() | Conclude() | SignReport() | ExcludeStretch():
            return [(edit.start_s, edit.end_s)]
        case AddNote(at_s) | MoveReference(at_s) | CorrectJPoint(at_s):
            return [(at_s, at_s)]
    return []
