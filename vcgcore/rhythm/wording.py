"""The rhythm rules in plain sentences, for a report's reader."""

from vcgcore.rhythm import atrial, pauses, qt, supraventricular, ventricular
from vcgcore.rhythm.arrests import NO_BEATS_S
from vcgcore.settings import Settings


def rhythm_rules(settings: Settings) -> list[str]:
    """One sentence for each finding, with the limits that these settings give it."""
    return [
        f"Ventricular tachycardia is {settings.vt_beats} or more ventricular beats in a row, faster"
        f" than {settings.vt_rate_bpm} bpm.",
        f"A ventricular run is {ventricular.RUN_BEATS} or more that are too few or too slow for"
        f" that, and a ventricular rhythm is such a run that lasts {ventricular.RHYTHM_S:g} s.",
        f"Bigeminy is {ventricular.BIGEMINY_CYCLES} or more alternate ventricular beats.",
        "Atrial fibrillation is an irregular rhythm without P waves; it alarms after"
        f" {atrial.SUSTAINED_S:g} s.",
        f"Supraventricular tachycardia is a regular rhythm of {supraventricular.RATE_BPM} bpm or"
        f" more that begins suddenly; it alarms after {supraventricular.SUSTAINED_S:g} s.",
        f"A pause is {settings.pause_s:g} s without a beat, and asystole {NO_BEATS_S:g} s.",
        f"Dropped beats are {pauses.DROPS} P waves without a QRS within"
        f" {pauses.DROPS_WITHIN_S:g} s.",
        f"QTc (Fridericia, allowing for a wide QRS) is high after {qt.LASTS_S / 60:g} min over"
        f" {settings.qtc_limit_ms} ms, or more than {settings.qtc_rise_ms} ms over its baseline.",
    ]
