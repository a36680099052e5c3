"""The episode test on many more hearts, with bundle branch block, fibrillation and pacing."""

from collections import Counter

import numpy as np
import wfdb
from scipy.signal import resample_poly

from tests import semisynthetic as semi
from tests.running import run
from tests.validation import episodes, intervals
from vcgcore.leads.system import lead_system


def _derived_xyz_uv(header):
    if header.parent.name == "ludb":
        samples_uv, rate_hz, leads = intervals.read_record(header)
    else:
        record = wfdb.rdrecord(str(header.with_suffix("")))
        samples_uv, rate_hz, leads = record.p_signal * 1000, record.fs, record.sig_name
    system = lead_system(tuple(leads))
    xyz_uv = system.xyz(samples_uv[:, system.columns])
    return resample_poly(xyz_uv, semi.RATE_HZ, int(rate_hz), padtype="line")


def section(data):
    headers = [h for folder in ("ludb", "ptb-12lead") for h in sorted(data.glob(f"{folder}/*.hea"))]
    total, delays_s, faults = Counter(), [], []
    for seed, header in enumerate(headers):
        source = semi.source_of(_derived_xyz_uv(header))
        shuffled = source.shuffled(episodes.DURATION_S, np.random.default_rng(seed))
        case = episodes.build(data, shuffled, seed)
        result = run(case.xyz_uv)
        counts, delays = episodes.score(case, result.points, result.events)
        total.update(counts)
        delays_s += delays
        if counts["false"] or counts["in_time"] < counts["episodes"]:
            faults.append(f"{header.parent.name}/{header.stem}")
    figures = episodes.figures(total, delays_s)
    return f"""### Harder patients

The same test on {len(headers)} records of LUDB and PTB, some with bundle branch block, fibrillation
or pacing, with X, Y, Z by Kors and beats drawn at random: {total["hours"]:.1f} h. They were in view
when the method was designed. **{figures[0]} are caught**, {total["in_time"]} within 90 s, with
{total["false"]} false; {figures[4]} turns are named. Late, missed or false:
{", ".join(faults) or "none"}.
"""
