import pytest

from tests.bed.rig import HandFedDevice, stretch, wait_for
from vcgcore.bed.bed import Bed, Viewer
from vcgcore.bed.session import Session
from vcgcore.messages.codec import encode
from vcgcore.stream import DeviceKind, Patient


@pytest.fixture(scope="package")
def told(tmp_path_factory):
    """A bed that is still running, and all that it told a window about 150 s with ischaemia."""
    path = tmp_path_factory.mktemp("told") / "bed.vcgrec"
    bed, data = Bed(Session(HandFedDevice(), patient=Patient(name="Å\udcff"), path=path)), []
    viewer = Viewer(lambda message: data.append(encode(message)))
    bed.add_viewer(viewer)
    bed.session.device.kind = DeviceKind.REPLAY  # which may pause without an alarm
    bed.start()
    wait_for(lambda: len(data) > 3)
    bed.session.device.send(stretch(0, 150))
    wait_for(lambda: bed.snapshot.status.time_s > 147)
    bed.session.mark("=1+1")
    wait_for(lambda: bed.snapshot.notes and bed.snapshot.recording.recorded_s == 150)
    count = len(data)
    wait_for(lambda: len(data) > count + 2)
    bed.remove_viewer(viewer)
    yield bed, data
    bed.close()
