"""Tells whether what is played can be heard. Playing to a muted or dummy output gives no error."""

import logging
import os
from typing import Any, NamedTuple

NO_DEVICE = "No sound device"
FAILED = "Sound has failed"
DUMMY_OUTPUT = "Sound goes to Dummy Output"
MUTED = "Sound is muted"
UNPLUGGED = "Loudspeaker is unplugged"
MUTE_UNKNOWN = "Cannot tell whether the sound is muted: test it"
VIRTUAL_OUTPUT = "Sound goes to a virtual output: test it"

_DUMMY_SINK = "auto_null"  # PulseAudio and PipeWire add it when the last real output goes
_FAINTEST = 0.2  # on the mixer's cubic scale, that is 42 dB below full: lost in a ward's noise
_CONNECT_WITHIN_S = 2.0

_log = logging.getLogger(__name__)


class Audibility(NamedTuple):
    """Both are empty when there is evidence of a real output that is not muted."""

    problem: str = ""  # why alarms cannot be heard
    caution: str = ""  # why that cannot be told


def audibility(back_end: str) -> Audibility:
    """Judge the output of this process. Call it while a miniaudio device is open on `back_end`.

    Only PulseAudio, and PipeWire in its place, can be asked.
    """
    if back_end != "PulseAudio":
        return Audibility(caution=MUTE_UNKNOWN)
    import pulsectl

    try:
        with pulsectl.Pulse("VCG Monitor", connect=False) as server:
            server.connect(autospawn=False, timeout=_CONNECT_WITHIN_S)
            return _ask(server)
    except (pulsectl.PulseError, pulsectl.PulseDisconnected) as error:
        _log.warning("the sound server does not say whether it is muted: %s", error)
        return Audibility(caution=MUTE_UNKNOWN)


def _ask(server: Any) -> Audibility:
    """The mixer can mute this program alone, or move it to another output than the default."""
    streams = [
        stream
        for stream in server.sink_input_list()
        if stream.proplist.get("application.process.id") == str(os.getpid())
    ][-1:]
    sink = server.sink_info(streams[0].sink) if streams else server.sink_default_get()
    loudness = 1.0
    for control in (sink, *streams):
        loudness *= 0.0 if control.mute else max(control.volume.values)
    if sink.name == _DUMMY_SINK:
        return Audibility(DUMMY_OUTPUT)
    if loudness < _FAINTEST:
        return Audibility(MUTED)
    if sink.port_active and sink.port_active.available == "no":
        return Audibility(UNPLUGGED)
    # A network or a filter sink may lead to a loudspeaker, or may not.
    is_virtual = sink.proplist.get("device.class", "") != "sound"
    return Audibility(caution=VIRTUAL_OUTPUT if is_virtual else "")
