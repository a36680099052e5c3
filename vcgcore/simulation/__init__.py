"""The simulated patient."""

from vcgcore.simulation.patient import SimulatedPatient, demo_patient
from vcgcore.simulation.scenario import DEMO, DEMO_SPEED, REST, Ischaemia, Scenario, Turn

__all__ = [
    "DEMO",
    "DEMO_SPEED",
    "REST",
    "Ischaemia",
    "Scenario",
    "SimulatedPatient",
    "Turn",
    "demo_patient",
]
