"""The options that the window and `record` share: who is monitored, and who else is told."""

import argparse

from vcgcore.bed.plan import OutletOptions
from vcgcore.stream import Patient


def add_bed_options(parser: argparse.ArgumentParser) -> None:
    patient = parser.add_argument_group("patient")
    for option in ("--bed", "--patient-id", "--name"):
        patient.add_argument(option, default="", metavar="TEXT")


def patient_from(args: argparse.Namespace) -> Patient:
    return Patient(args.bed, args.patient_id, args.name, args.sex or "", args.age_years)


def outlets_from(args: argparse.Namespace) -> OutletOptions:
    return {}
