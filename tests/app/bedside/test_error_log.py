import logging
import threading

from vcgcore.bed import error_log
from vcgcore.bed.error_log import ErrorLog
from vcgcore.folders import log_folder


def fail():
    try:
        open("/nowhere/Anna Svensson.vcgrec")  # noqa: PTH123, SIM115
    except OSError as error:
        raise KeyError("Anna Svensson") from error


def survive():
    try:
        int("Anna Svensson")
    except ValueError:
        logging.getLogger("vcgcore.bed").exception("while saving Anna Svensson")


def test_errors_of_any_thread_are_shown_and_logged_without_the_patient(user):
    log = log_folder() / "errors.log"
    for target, name in ((fail, "KeyError"), (survive, "ValueError")):
        threading.Thread(target=target).start()
        user.wait(lambda name=name: name in "".join(user.window.errors.texts))
        assert user.window.errors.isVisible() and str(log) in user.window.errors.texts[0]
    text = log.read_text()
    assert (
        "in fail" in text and "caused by FileNotFoundError ENOENT" in text and "in survive" in text
    )
    assert "Anna" not in text
    user.click("Hide")
    assert not user.window.errors.isVisible()
    user.window.shut_down()
    log.unlink()


def test_the_log_rotates_and_a_repeated_error_is_written_once(monkeypatch):
    monkeypatch.setattr(error_log, "MAX_BYTES", 200)
    log = ErrorLog("errors.log")
    for _ in range(50):
        log.report(KeyError())
    assert log.path.read_text().count("KeyError") == 1
    for number in range(50):
        log.report(type(f"Error{number}", (Exception,), {})())
    log.close()
    sizes = [path.stat().st_size for path in log_folder().iterdir()]
    assert len(sizes) == error_log.OLD_LOGS_KEPT + 1 and max(sizes) <= 200
