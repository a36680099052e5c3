"""What the command line and the setup screen have chosen for the next patient."""

from dataclasses import dataclass, field

from vcgcore.bed.plan import OutletOptions, Plan
from vcgcore.bed.ward_defaults import for_anyone
from vcgcore.settings import Settings
from vcgcore.stream import Patient


@dataclass
class Defaults:
    settings: Settings = field(default_factory=Settings)
    patient: Patient = field(default_factory=Patient)
    outlets: OutletOptions = field(default_factory=dict)

    def complete(self, plan: Plan) -> Plan:
        return plan.but(
            patient=self.patient if plan.patient == Patient() else plan.patient,
            outlets=self.outlets,
            default_settings=for_anyone(self.settings),
        )

    def forget_patient(self) -> None:
        """What the command line said of the patient was true of the first one only."""
        self.settings, self.patient = for_anyone(self.settings), Patient()
