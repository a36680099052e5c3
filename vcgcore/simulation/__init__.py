"""The simulated patient."""

from vcgcore.simulation.patient import SimulatedPatient, demo_patient
from vcgcore.simulation.scenario import (
    ARREST,
    DEMO,
    DEMO_SPEED,
    REST,
    RHYTHMS,
    Arrest,
    Arrhythmia,
    Ischaemia,
    Scenario,
    Turn,
)

__all__ = [
    "ARREST",
    "DEMO",
    "DEMO_SPEED",
    "REST",
    "RHYTHMS",
    "Arrest",
    "Arrhythmia",
    "Ischaemia",
    "Scenario",
    "SimulatedPatient",
    "Turn",
    "demo_patient",
]
