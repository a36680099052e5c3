"""The options that the window and `record` share: who is monitored, and who else is told."""

import argparse
from dataclasses import replace

from vcgcore.bed.plan import OutletOptions
from vcgcore.stream import Patient
from vcgmon.cli.hl7_options import add_hl7_options, hl7_options
from vcgmon.cli.ward_options import add_ward_options, ward_options


def add_bed_options(parser: argparse.ArgumentParser) -> None:
    patient = parser.add_argument_group("patient")
    for option in ("--bed", "--patient-id", "--name"):
        patient.add_argument(option, default="", metavar="TEXT")
    add_ward_options(parser)
    add_hl7_options(parser)


def patient_from(args: argparse.Namespace) -> Patient:
    patient = Patient(args.bed, args.patient_id, args.name, args.sex or "", args.age_years)
    return replace(patient, pacemaker=bool(args.pacemaker), known_af=bool(args.known_af))


def outlets_from(args: argparse.Namespace) -> OutletOptions:
    chosen = {"ward": ward_options(args), "hospital": hl7_options(args)}
    return {name: options for name, options in chosen.items() if options is not None}
