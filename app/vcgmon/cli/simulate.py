"""`vcgmon simulate`: write a recording of the simulated patient."""

import argparse
from dataclasses import replace
from pathlib import Path

from vcgcore.errors import InputError, SettingsError
from vcgcore.formats.export import SIGNAL_FORMATS, export_signal
from vcgcore.leads.names import FRANK_ELECTRODES, TWELVE_LEADS, XYZ
from vcgcore.simulation import ARREST, DEMO, REST, RHYTHMS, demo_patient
from vcgcore.thorax.regions import REGIONS

_LEADS = {
    "all": XYZ + TWELVE_LEADS,
    "xyz": XYZ,
    "12-lead": TWELVE_LEADS,
    "frank-electrodes": FRANK_ELECTRODES,
}
_SCENARIOS = {
    "demo": DEMO,
    "rest": REST,
    "turn": replace(DEMO, episodes=()),
    "ischaemia": replace(DEMO, turns=()),
    "arrest": ARREST,
    "rhythms": RHYTHMS,
}
_LONGEST_S = 7 * 24 * 3600


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="FILE", help="a WFDB .hea, or an .edf")
    add("--scenario", choices=_SCENARIOS, default="demo", help="demo has a turn and ischaemia")
    add("--region", choices=REGIONS, default="anterior", help="of the ischaemia (anterior)")
    add("--leads", choices=_LEADS, default="all", help="all is X, Y, Z and the 12 leads")
    add(
        "--duration",
        type=float,
        default=DEMO.duration_s,
        metavar="S",
        help="the scenario repeats after %(default)g s, which is the default",
    )
    add("--rate", type=float, default=500.0, metavar="HZ", help="200 to 2000 (%(default)g)")
    add("--seed", type=int, default=0, help="another number gives other noise and beat times")


def run(args: argparse.Namespace) -> int:
    if args.duration > _LONGEST_S:
        raise SettingsError(f"the duration must be at most {_LONGEST_S} s, which is a week")
    file_format = {"": "wfdb"} | {suffix: name for name, suffix in SIGNAL_FORMATS.items()}
    if args.out.suffix.lower() not in file_format:
        raise InputError(f"{args.out}: the name must end in .hea (WFDB) or .edf (EDF+)")
    scenario = _SCENARIOS[args.scenario]
    episodes = tuple(replace(episode, region=args.region) for episode in scenario.episodes)
    patient = demo_patient(
        replace(scenario, episodes=episodes, seed=args.seed),
        rate_hz=args.rate,
        duration_s=args.duration,
        leads=_LEADS[args.leads],
    )
    print(export_signal(patient, args.out, file_format[args.out.suffix.lower()])[0])
    return 0
