"""The episode test on many more hearts, with bundle branch block, fibrillation and pacing."""

from collections import Counter

import numpy as np
import wfdb
from scipy.signal import resample_poly

from tests import semisynthetic as semi
from tests.running import run
from tests.validation import episodes, intervals
from tests.validation.tables import table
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


def _fault_row(header, counts, result):
    start_s = result.points[-1].reference.start_s
    return (
        f"{header.parent.name}/{header.stem}",
        counts["episodes"] - counts["in_time"],
        counts["false"],
        next(f"{p.values['st_vm_uv']:.0f}" for p in result.points if p.start_s == start_s),
        f"{np.nanmedian(result.column('st_noise_uv')):.0f}",
        f"{100 * counts['gaps'] / counts['intervals']:.0f} %",
    )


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
            faults.append(_fault_row(header, counts, result))
    rows = zip(episodes.LABELS, episodes.figures(total, delays_s), strict=True)
    fault_heads = ["Record", "Late or missed", "False", "Resting ST-VM, µV", "ST noise, µV", "Gaps"]
    return f"""### Harder patients

The same test on {len(headers)} ten-second records of LUDB and PTB, with X, Y, Z by Kors: \
{total["hours"]:.1f} h in all.
They include bundle branch block, fibrillation and pacing. Beats are drawn at random, so the
reference has a chance error, as in life. The pooling of a noisy reference and the rule that a
change must keep its direction were designed with these records in view.

{table(["", "Normalised"], rows)}

{table(fault_heads, faults)}
"""
