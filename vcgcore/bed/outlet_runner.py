"""Runs one outlet on its own thread, so that nothing it does can delay monitoring."""

import threading
import time
from collections import deque
from collections.abc import Callable

from vcgcore.bed.session import Session
from vcgcore.messages.commands import Order
from vcgcore.messages.news import Message
from vcgcore.messages.outlet import Outlet
from vcgcore.messages.snapshot import OutletState

_MOST_WAITING = 512
_HUNG_AFTER_S = 20.0
_RETRY_S = 5.0


class OutletRunner:
    """It is the outlet's BedPort."""

    def __init__(self, outlet: Outlet, session: Session, obey: Callable[[Order], str]) -> None:
        self.outlet = outlet
        self._session = session
        self._obey = obey
        self._state: OutletState | None = None
        self._alarm = self._fault = ""
        self._fault_at = 0.0
        self._busy_since: float | None = None
        self._waiting: deque[Message] = deque(maxlen=_MOST_WAITING)
        self._ending = False
        self._change = threading.Condition()
        self._thread = threading.Thread(target=self._run, name=outlet.name, daemon=True)
        self._predecessor: OutletRunner | None = None

    def start(self, after: "OutletRunner | None" = None) -> None:
        """`after` is one that is ending, and may still hold what this one needs."""
        self._predecessor = after
        self._thread.start()

    def send(self, order: Order) -> str:
        return self._obey(order)

    def show(self, line: str, *, well: bool = True, explanation: str = "") -> None:
        self._state = OutletState(self.outlet.name, line, well, explanation)

    def alarm(self, text: str) -> None:
        self._alarm = text

    @property
    def state(self) -> OutletState | None:
        name, fault = self.outlet.name, self._present_fault
        return OutletState(name, f"No {name} link", False, fault) if fault else self._state

    @property
    def alarm_text(self) -> str:
        return self._present_fault or self._alarm

    @property
    def _present_fault(self) -> str:
        since = self._busy_since
        hung = since is not None and time.monotonic() - since > _HUNG_AFTER_S
        return f"the link to the {self.outlet.name} does not answer" if hung else self._fault

    def put(self, message: Message) -> None:
        with self._change:
            self._waiting.append(message)
            self._change.notify()

    def end(self) -> None:
        with self._change:
            self._ending = True
            self._change.notify()

    def join(self, wait_s: float) -> None:
        self._thread.join(max(0.0, wait_s))

    def _run(self) -> None:
        if self._predecessor:
            self._predecessor.join(_HUNG_AFTER_S)
            self._predecessor = None
        while not self._attempt(self.outlet.open, self):
            with self._change:
                if self._change.wait_for(lambda: self._ending, _RETRY_S):
                    return
        while message := self._next():
            self._attempt(self.outlet.deliver, message)
        self._attempt(self.outlet.close)

    def _next(self) -> Message | None:
        with self._change:
            self._change.wait_for(lambda: self._waiting or self._ending)
            return self._waiting.popleft() if self._waiting else None

    def _attempt(self, action: Callable[..., None], *arguments: object) -> bool:
        self._busy_since = time.monotonic()
        try:
            action(*arguments)
        except Exception as error:
            part = f"the link to the {self.outlet.name}"
            self._fault = self._session.failures.explain(part, error)
            self._fault_at = time.monotonic()
            return False
        finally:
            self._busy_since = None
        if time.monotonic() - self._fault_at >= _RETRY_S:
            self._fault = ""
        return True
