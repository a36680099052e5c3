"""Answers viewers' questions about the past, from the recording and on a thread of its own."""

import queue
import threading
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from vcgcore.bed.session import Session
from vcgcore.errors import VcgError
from vcgcore.messages import commands, news
from vcgcore.messages.packing import Packed, PackedPoint
from vcgcore.recording import Recording, TrendTable
from vcgcore.review.ecg_page import page_strip
from vcgcore.review.strip import rhythm_strip

PastQuestion = commands.AskTrends | commands.AskMoment | commands.AskEcg | commands.AskRaw
_Reply = Callable[[news.News], None]

_MOST_WAITING = 64
_PAGE_ROWS = 4096
_PAGE_VALUES = 2**16
_MOST_ECG_HZ = 1000
_MOST_RAW_VALUES = 2**17
_FILTER_MARGIN_S = 4.0  # of signal before a strip, in which its filter settles
_NOTHING = Packed.of(np.empty((0, 0)))


class Answers:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._recording: Recording | None = None
        self._questions: queue.SimpleQueue[tuple[PastQuestion, _Reply] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, name="answers", daemon=True)
        self._thread.start()

    def ask(self, question: PastQuestion, reply: _Reply) -> None:
        """With too many waiting it is dropped, and the viewer asks again."""
        if self._questions.qsize() < _MOST_WAITING:
            self._questions.put((question, reply))

    def close(self) -> None:
        self._questions.put(None)
        self._thread.join(5.0)

    def _run(self) -> None:
        while job := self._questions.get():
            question, reply = job
            try:
                if answer := self._answer(question):
                    reply(answer)
            except Exception as error:
                self._session.failures.report("reading the past", error)
            if self._recording:  # by the next question another file may have its name
                self._recording.close()
                self._recording = None

    def _opened(self) -> Recording | None:
        if self._recording is None and (path := self._session.recording_path):
            with suppress(VcgError):
                self._recording = Recording(path)
        return self._recording

    def _answer(self, question: PastQuestion) -> news.News | None:
        match question:
            case commands.AskTrends(after_s, keys):
                return self._trends(after_s, keys)
            case commands.AskMoment(time_s):
                return self._moment(time_s)
            case commands.AskEcg(start_s, length_s, twelve_leads):
                return self._ecg(start_s, length_s, twelve_leads)
            case commands.AskRaw(since_sample, length_s):
                return self._raw(since_sample, length_s)

    def _trends(self, after_s: float, keys: tuple[str, ...]) -> news.Trends | None:
        """The newest points may not be in the recording yet, or the disk may be full."""
        recent = [point for _, point in self._session.recent_points]
        if not recent or after_s >= recent[-1].start_s:
            return None
        most = min(_PAGE_ROWS, _PAGE_VALUES // max(1, len(keys)))
        table, measured = TrendTable(), []
        with suppress(VcgError):
            if recording := self._opened():
                table = recording.trend_page(after_s, most, keys)
                measured = recording.measure_keys() if after_s < 0 else []
        if len(table) < most:
            last_s = table.start_s[-1] if len(table) else after_s
            table.extend(point for point in recent if point.start_s > last_s)
        values = np.array([table.column(key) for key in keys]).reshape(len(keys), len(table))
        return news.Trends(
            after_s,
            float(table.start_s[-1]),
            Packed.of(np.column_stack([table.start_s, table.end_s, table.reference_s])),
            keys,
            Packed.of(values.T),
            tuple(map(table.gap_reason, range(len(table)))),
            tuple(measured),
        )

    def _moment(self, time_s: float) -> news.Moment:
        recent = (point for _, point in reversed(self._session.recent_points))
        point = next((point for point in recent if point.start_s <= time_s <= point.end_s), None)
        with suppress(VcgError):
            if point is None and (recording := self._opened()):
                point = recording.point_at(time_s)
        return news.Moment(time_s, PackedPoint.of(point) if point else None)

    def _ecg(self, start_s: float, length_s: float, twelve_leads: bool) -> news.PastEcg:
        first_s, rate_hz, samples = start_s, float(_MOST_ECG_HZ), _NOTHING
        leads: tuple[str, ...] = ()
        caption = "it is not in the recording"
        try:
            signal = self._session.signal_in_memory(start_s - _FILTER_MARGIN_S) or self._opened()
            if signal and start_s * signal.info.rate_hz < signal.n_samples:
                read = page_strip if twelve_leads else rhythm_strip
                strip = read(signal, start_s, length_s, self._session.settings.transform)
                stride = max(1, int(strip.rate_hz // _MOST_ECG_HZ))
                first_s, rate_hz, leads = strip.start_s, strip.rate_hz / stride, strip.leads
                samples, caption = Packed.of(strip.samples_uv[::stride], 1.0), strip.caption
        except VcgError as error:
            caption = str(error)
        return news.PastEcg(start_s, first_s, rate_hz, leads, samples, caption, twelve_leads)

    def _raw(self, since_sample: int, length_s: float) -> news.Raw | None:
        if (raw := self._session.raw(since_sample, length_s)) is None:
            return None
        start, block = raw
        rows = slice(_MOST_RAW_VALUES // block.values.shape[1])
        off = None if block.off is None else Packed.of(block.off[rows].astype(float), 1.0)
        amplifier = getattr(self._session.device, "amplifier", None)
        notes = tuple(amplifier.notes) if amplifier else ()
        return news.Raw(start, Packed.of(block.values[rows]), off, notes)
