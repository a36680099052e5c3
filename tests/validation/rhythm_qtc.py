"""The QTc alarm, on PTB patients' own beats with the T wave made later."""

import numpy as np

from tests import semisynthetic
from tests.running import run
from tests.validation.tables import table

DELAY_MS = 100
BASELINE_S, RAMP_S, DURATION_S, CONTROL_S = 150, 300, 800, 450


def with_later_t(source, duration_s, delay_ms):
    """The source repeated, with its mean T wave moved later by `delay_ms`, a value a sample.

    The ST segment is stretched. At a fast rate the T wave comes to lie on the next P wave.
    """
    signal_uv, time_ms = source.repeated(duration_s)
    wave_ms = np.arange(source.j_ms, source.t_end_ms + 20, 1000 / semisynthetic.RATE_HZ)
    at = source.beats[:-1, None] + np.rint(wave_ms * semisynthetic.RATE_HZ / 1000).astype(int)
    wave_uv = source.xyz_uv[at].mean(axis=0)
    late_ms = delay_ms * np.clip((time_ms - source.j_ms) / (80 + delay_ms), 0, 1)
    for lead_uv, t_wave_uv in zip(signal_uv.T, wave_uv.T, strict=True):
        lead_uv += np.interp(time_ms - late_ms, wave_ms, t_wave_uv)
        lead_uv -= np.interp(time_ms, wave_ms, t_wave_uv)
    return signal_uv


def analyse(data, name, delay_ms):
    duration_s = DURATION_S if delay_ms else CONTROL_S
    n_samples = duration_s * semisynthetic.RATE_HZ
    delays_ms = delay_ms * semisynthetic.ramp(n_samples, BASELINE_S, RAMP_S)[:, 0]
    signal_uv = with_later_t(semisynthetic.source(data, name), duration_s, delays_ms)
    return run(signal_uv + semisynthetic.ward_noise(data, n_samples, np.random.default_rng(0)))


def section(data):
    names = semisynthetic.ptb_names(data)
    later, rises_ms, false = [], [], 0
    for name in names:
        result = analyse(data, name, DELAY_MS)
        later += [event.detected_s - BASELINE_S for event in result.of_kind("qtc_high")[:1]]
        rises_ms.append(result.column("qtc_rise_ms")[-1])
        false += bool(analyse(data, name, 0).of_kind("qtc_high"))
    low, middle, high = np.nanpercentile(rises_ms, [0, 50, 100])
    rows = [
        [f"Alarms with the T wave {DELAY_MS} ms later", f"{len(later)} of {len(names)}", "all"],
        ["Alarms without it", f"{false} of {len(names)}", "none"],
        ["Rise of QTc shown", f"median {middle:.0f} ms, {low:.0f} to {high:.0f}", ""],
        ["From the start of the change to the alarm", f"at most {max(later) / 60:.1f} min", ""],
    ]
    return f"""## QTc

{table(["", "Result", "Target"], rows)}

These results are simulated. Half a minute of each PTB record's Frank leads is repeated, with
recorded wander and muscle noise. The T wave moves later over {RAMP_S // 60} min, and stays there.
The alarm waits for 5 min over a limit. The rise is corrected for rate, so it exceeds the delay
above 60 bpm.
"""
