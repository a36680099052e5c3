"""The thread that writes the recording. It depends on neither the worker nor the screen."""

import threading
from collections import deque
from collections.abc import Callable
from pathlib import Path

from vcgcore.bed.failures import Failures
from vcgcore.bed.stream_buffer import StreamBuffer
from vcgcore.recording import RecordingError, RecordingWriter
from vcgcore.recording.writer import Entry
from vcgcore.results import Output
from vcgcore.stream import Gap

COMMIT_EVERY_S = 0.25
# Only a disk that stays full for hours fills these. Re-analysis can replace a dropped result.
_MAX_WAITING_OUTPUTS = 2000
_MAX_WAITING_ENTRIES = 20_000


class Recorder:
    """A write that fails is tried again at every turn, with all that has gathered since."""

    def __init__(
        self, buffer: StreamBuffer, open_writer: Callable[[], RecordingWriter], failures: Failures
    ) -> None:
        self.path: Path | None = None  # once the file exists
        self.problem = ""
        self._buffer = buffer
        self._open_writer = open_writer
        self._failures = failures
        self._writer: RecordingWriter | None = None
        self._entries: deque[Entry] = deque(maxlen=_MAX_WAITING_ENTRIES)
        self._waiting_outputs = 0
        self._mutex = threading.Lock()
        self._writing = threading.Lock()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def add(self, entry: Entry) -> None:
        """Queue anything but samples. Any thread may call it, and it never waits for the disk."""
        with self._mutex:
            if isinstance(entry, Output) and not entry.events:
                if self._waiting_outputs >= _MAX_WAITING_OUTPUTS:
                    return
                self._waiting_outputs += 1
            self._entries.append(entry)

    def flush(self) -> None:
        """Write now all that has come. A failure becomes `problem`."""
        with self._writing:
            self._attempt(self._write)

    def close(self, finished: bool) -> None:
        self._stopping.set()
        self._thread.join()
        self.flush()
        if writer := self._writer:
            problem = self.problem
            self._attempt(lambda: writer.close(finished))
            self.problem = problem or self.problem

    def _run(self) -> None:
        self.flush()
        while not self._stopping.wait(COMMIT_EVERY_S):
            self.flush()

    def _attempt(self, action: Callable[[], None]) -> None:
        try:
            action()
        except RecordingError as error:
            self.problem = str(error).replace(str(self.path), "the recording")
        except Exception as error:
            self.problem = self._failures.report("the recorder", error)
        else:
            self.problem = ""

    def _write(self) -> None:
        if self._writer is None:
            self._writer = self._open_writer()
            self.path = self._writer.path
        writer = self._writer
        if self.problem:
            writer.commit()  # take on no more until the last load is safe
        # Results are taken before samples, so the file never holds one without its samples.
        with self._mutex:
            entries = list(self._entries)
            self._entries.clear()
            self._waiting_outputs = 0
        for piece in self._buffer.read(writer.n_samples):
            writer.add(Gap(piece.start - writer.n_samples, "the recording could not be written"))
            writer.add(piece.item)
        try:
            for entry in entries:
                writer.add(entry)
        finally:
            writer.commit()
            self._buffer.recorded = writer.n_samples
