"""A window's bed on threads of the test's own process, behind the same encoded messages."""

import threading
from collections import deque

from vcgcore.bed import opening
from vcgcore.bed.bed import Bed, Viewer
from vcgcore.messages.codec import decode_message, decode_order, encode
from vcgcore.messages.view import BedView


class Listener:
    """In place of the sound card."""

    problem = caution = ""
    sounding = None
    tones = 0

    def follow(self, sounding, new_alarm=False):
        self.sounding = sounding

    def try_out(self):
        self.tones += 1

    def close(self):
        self.sounding = None


class NearLink(BedView):
    """Stands in for BedLink. The next one takes `session`, if a test has set it."""

    session = None
    given_up = quit_requested = has_patient = False
    parting_problem = ""

    def __init__(self, plan):
        super().__init__(self._obey, lost_after_s=60)
        self.plan = plan
        self.speaker = Listener()
        self.session, NearLink.session = NearLink.session or opening.open_session(plan), None
        self.bed = Bed(self.session, sounder=self.speaker, volume=plan.volume)
        self.outlets = dict(plan.outlets)
        self._inbox = deque()
        self._viewer = Viewer(lambda message: self._inbox.append(encode(message)))
        self._closer = None
        self.bed.add_viewer(self._viewer)
        self.bed.start()

    @property
    def closed(self):
        return not self._closer.is_alive()

    def snapshot(self):
        for _ in range(len(self._inbox)):
            self.receive(decode_message(self._inbox.popleft()))
        return super().snapshot()

    def vouch(self, for_s):
        pass

    def set_outlet(self, name, options):
        self.outlets[name] = options

    def stop(self, *, finished):
        if self._closer is None:
            self._closer = threading.Thread(target=self.bed.close, args=(finished,))
            self._closer.start()

    def cancel(self):
        self.stop(finished=not self.plan.resume)

    def close(self):
        self.stop(finished=False)
        self._closer.join()

    def _obey(self, order):
        self.bed.obey(decode_order(encode(order)), self._viewer)
