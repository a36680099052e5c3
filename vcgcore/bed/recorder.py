"""The thread that writes the recording. It depends on neither the worker nor the screen."""

import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from vcgcore.alarms.conditions import sentence
from vcgcore.bed.failures import Failures
from vcgcore.bed.places import rescue_folders
from vcgcore.bed.stream_buffer import StreamBuffer
from vcgcore.recording import RecordingError, RecordingWriter
from vcgcore.recording.database import free_name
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
        self.parting_problem = ""  # once it is closed: what did not reach `path`, and where it is
        self.on_restored: Callable[[], None] = lambda: None  # after the file was deleted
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

    def close(self, finished: bool, create: Callable[[Path], RecordingWriter]) -> None:
        """Write the last of it. What finds no room goes into a second recording, made by `create`
        if there is no first, and `parting_problem` says so."""
        self._stopping.set()
        self._thread.join()
        if self._writer:
            self._writer.release_reserve()
        for _ in range(2):  # a commit that fails may free room in the log
            self.flush()
        cause, saved_s = self.problem, self._buffer.recorded / self._buffer.rate_hz
        if cause and (self._writer is None or self._writer.durable):
            rest = self._save_elsewhere(create)
            self.parting_problem = _parting_words(cause, self.path, saved_s, rest)
        if writer := self._writer:
            self._attempt(lambda: writer.close(finished))
        self.problem = cause

    def _save_elsewhere(self, create: Callable[[Path], RecordingWriter]) -> Path | None:
        stem = f"{self.path.stem if self.path else 'recording'}_rest"
        for folder in (*([self.path.parent] if self.path else []), *rescue_folders()):
            with suppress(RecordingError):
                path = free_name(folder, stem)
                if self._writer is None:
                    self._writer = create(path)
                    self._load(self._writer)
                    self._writer.commit()
                else:
                    self._load(self._writer)
                    self._writer.save_rest(path)
                return path
        return None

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
            self._adopt_file(self._writer)
        writer = self._writer
        if self.problem:
            writer.commit()  # take on no more until the last load is safe
        try:
            self._load(writer)
        finally:
            writer.commit()
            self._buffer.recorded = writer.n_samples
        try:
            restored = writer.restore_if_deleted()
        except RecordingError as error:
            raise RecordingError(f"the recording's file was deleted; {error}") from error
        if restored:
            self._adopt_file(writer)
            self.on_restored()

    def _adopt_file(self, writer: RecordingWriter) -> None:
        self.path = writer.path
        if writer.durable and not self._stopping.is_set():
            writer.reserve_room()

    def _load(self, writer: RecordingWriter) -> None:
        # Results are taken before samples, so the file never holds one without its samples.
        with self._mutex:
            entries = list(self._entries)
            self._entries.clear()
            self._waiting_outputs = 0
        for piece in self._buffer.read(writer.n_samples):
            writer.add(Gap(piece.start - writer.n_samples, "the recording could not be written"))
            writer.add(piece.item)
        for entry in entries:
            writer.add(entry)


def _parting_words(cause: str, path: Path | None, saved_s: float, rest: Path | None) -> str:
    first = f"The first {saved_s:.0f} s are saved in {path}. " if path else ""
    what = "The rest of the ECG and the alarm log" if path else "The ECG and the alarm log"
    fate = f"are saved in {rest}" if rest else "are lost"
    return f"{sentence(cause)} {first}{what} {fate}."
