"""What a reviewer can change, and what a list of such changes means."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, field
from datetime import datetime
from enum import StrEnum
from typing import Any

from vcgcore.errors import InputError, SettingsError, VcgError
from vcgcore.review.signature import Signature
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


@dataclass(frozen=True)
class JudgeEpisode(_Signed):
    """A verdict on the episode that had this extent."""

    start_s: float
    end_s: float
    verdict: Verdict

    def __post_init__(self) -> None:
        object.__setattr__(self, "verdict", Verdict(self.verdict))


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
    JudgeEpisode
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
    "note": AddNote,
    "reference": MoveReference,
    "j_point": CorrectJPoint,
    "exclude": ExcludeStretch,
    "analysis": ChangeAnalysis,
    "withdraw": Withdraw,
}
_SETTING_WORDS = {
    "interval_s": "interval {:g} s",
    "st_point_ms": "ST at J+{} ms",
    "transform": "transform {}",
    "normalise": "normalisation {}",
    "ischaemia_threshold_uv": "threshold {:g} µV",
    "lead_threshold_uv": "threshold {:g} µV",
    "ischaemia_duration_s": "shortest episode {:g} s",
    "admitted_with_st_elevation": "admitted with ST elevation {}",
    "vt_beats": "ventricular tachycardia from {} beats",
    "vt_rate_bpm": "ventricular tachycardia above {} bpm",
    "age_years": "age {}",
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


def describe(edit: Edit, time_text: Callable[[float], str]) -> str:
    match edit:
        case JudgeEpisode(start_s, _, verdict):
            return f"Episode at {time_text(start_s)} {verdict}"
        case AddNote(at_s, _):
            return f"Note at {time_text(at_s)}"
        case MoveReference(at_s, whole_signal):
            scope = "the whole recording" if whole_signal else "the time after it"
            return f"Reference moved to {time_text(at_s)}, for {scope}"
        case CorrectJPoint(from_s, shift_ms):
            scope = f"from {time_text(from_s)}" if from_s else "throughout"
            return f"J point {shift_ms:+g} ms from the detected one, {scope}"
        case ExcludeStretch(start_s, end_s):
            return f"Excluded {time_text(start_s)} to {time_text(end_s)}"
        case ChangeAnalysis(changes):
            return "Analysis changed: " + ", ".join(
                _SETTING_WORDS.get(name, f"{name} {{}}").format(
                    ("on" if value else "off") if isinstance(value, bool) else value
                )
                for name, value in changes.items()
            )
        case Withdraw():
            return "Removal of an edit"


def in_force(edits: Iterable[Edit]) -> dict[int, Edit]:
    """The edits that have not been withdrawn, by their place in the list."""
    kept: dict[int, Edit] = {}
    for index, edit in enumerate(edits):
        if isinstance(edit, Withdraw):
            kept.pop(edit.index, None)
        else:
            kept[index] = edit
    return kept


def judgement_on(start_s: float, end_s: float, edits: Iterable[Edit]) -> JudgeEpisode:
    """The latest verdict that concerns this episode.

    Re-analysis moves an episode's edges, so a verdict follows it while the two share half of
    the longer one. An episode that was rejected and has since doubled must be looked at again.
    """
    latest = JudgeEpisode(start_s, end_s, Verdict.UNREVIEWED)
    for edit in edits:
        if isinstance(edit, JudgeEpisode):
            shared_s = min(end_s, edit.end_s) - max(start_s, edit.start_s)
            longer_s = max(end_s - start_s, edit.end_s - edit.start_s)
            same_onset = edit.start_s == start_s and edit.verdict is not Verdict.REJECTED
            if same_onset or shared_s >= longer_s / 2:
                latest = edit
    return latest
