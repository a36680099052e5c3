"""The analysis settings that the command line can change."""

import argparse
from dataclasses import replace

from vcgcore.leads.transforms import XYZ_TRANSFORMS
from vcgcore.settings import ST_POINTS_MS, Settings

_FLAGS = ("st_point_ms", "transform", "sex", "age_years")
_TREND_FLAGS = (
    "interval_s",
    "admitted_with_st_elevation",
    "normalise",
    "ischaemia_threshold_uv",
    "ischaemia_duration_s",
    "pause_s",
    "qtc_limit_ms",
    "qtc_rise_ms",
    "known_af",
    "pacemaker",
)


def add_beat_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("measuring").add_argument
    add("--st-point", dest="st_point_ms", type=int, choices=ST_POINTS_MS, help="ms after J (60)")
    add("--transform", choices=XYZ_TRANSFORMS, help="X, Y, Z from 12 leads (kors)")
    add("--sex", choices=("female", "male"), help="for the 12-lead ST limits")
    add("--age", dest="age_years", type=int, metavar="YEARS", help="for the 12-lead ST limits")


def add_trend_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("trends and episodes").add_argument
    add("--interval", dest="interval_s", type=float, metavar="S", help="5 to 240 (10)")
    add(
        "--admitted-with-st-elevation",
        action="store_const",
        const=True,
        help="follow ST resolution, and alarm only on re-elevation",
    )
    add(
        "--threshold",
        dest="ischaemia_threshold_uv",
        type=float,
        metavar="UV",
        help="(50, or 100 without X, Y, Z)",
    )
    add("--min-duration", dest="ischaemia_duration_s", type=float, metavar="S", help="(60)")
    add(
        "--no-normalise",
        dest="normalise",
        action="store_const",
        const=False,
        help="find episodes in the raw ST change",
    )
    add = parser.add_argument_group("rhythm").add_argument
    add("--pause", dest="pause_s", type=float, metavar="S", help="the shortest, 1.5 to 4 (2.5)")
    add("--qtc-limit", dest="qtc_limit_ms", type=int, metavar="MS", help="400 to 700 (500)")
    add("--qtc-rise", dest="qtc_rise_ms", type=int, metavar="MS", help="30 to 200 (60)")
    add("--known-af", action="store_const", const=True, help="atrial fibrillation does not alarm")
    add("--pacemaker", action="store_const", const=True, help="the patient has one")


def chosen_settings(args: argparse.Namespace, base: Settings) -> Settings:
    """`base`, with whatever the command line gave."""
    given = {name: getattr(args, name, None) for name in (*_FLAGS, *_TREND_FLAGS)}
    given["lead_threshold_uv"] = given["ischaemia_threshold_uv"]
    return replace(base, **{name: value for name, value in given.items() if value is not None})
