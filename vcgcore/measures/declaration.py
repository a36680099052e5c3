"""How a measure is declared. The picker, tooltips, exports and the reference page all read this."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import TYPE_CHECKING

from vcgcore.arrays import Floats
from vcgcore.leads.system import LeadSystem

if TYPE_CHECKING:
    from vcgcore.measures.batch import Batch

Function = Callable[["Batch"], Floats]


class Basis(Enum):
    """The leads that a measure is defined on."""

    ANY = auto()
    XYZ = auto()
    TWELVE_LEAD = auto()


@dataclass(frozen=True)
class Measure:
    key: str
    label: str
    unit: str
    meaning: str  # one sentence
    source: str
    group: str
    function: Function | None  # a value per beat, NaN if missing; None when the engine supplies it
    short_name: str = ""  # as in the paper
    decimals: int = 0  # on screen
    basis: Basis = Basis.XYZ
    when_missing: str = "not measurable in this beat"
    relative: bool = False  # compares the beat with the reference
    categories: tuple[str, ...] = ()  # when given, the value is an index into these
    by_lead: bool = False  # it can do without a whole X, Y, Z
    offered: Callable[[LeadSystem], bool] | None = None  # where `by_lead` does not tell

    def is_offered(self, system: LeadSystem) -> bool:
        """Whether these leads can ever give a value."""
        return self.offered(system) if self.offered else self.by_lead or system.has_xyz

    def is_derived(self, system: LeadSystem) -> bool:
        """Whether the leads behind the value were computed from other leads."""
        if self.basis is Basis.TWELVE_LEAD:
            return system.twelve_lead_derived
        return self.basis is Basis.XYZ and system.xyz_derived

    def text(self, value: float) -> str:
        """The value as the screen shows it, without its unit."""
        return self.categories[int(value)] if self.categories else f"{value:z.{self.decimals}f}"
