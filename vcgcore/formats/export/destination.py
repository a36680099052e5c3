"""Where an export goes: complete or not at all, and never over its input."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from vcgcore.errors import InputError
from vcgcore.formats.opening import input_files, is_recording


@contextmanager
def staged(targets: Sequence[Path], source: Path | None) -> Iterator[Path]:
    """A scratch folder. Its files, named as the targets, replace all of them or none."""
    inputs = [file for file in input_files(source) if file.exists()] if source else []
    for target in targets:
        if target.is_dir():
            raise InputError(f"{target} is a folder; name a file")
        if target.exists() and any(map(target.samefile, inputs)):
            raise InputError(f"the export would overwrite its input, {target}; choose another name")
        if is_recording(target):
            raise InputError(f"{target} is a recording's name; choose another")
    folder = targets[0].parent
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".unfinished-") as scratch:
            yield Path(scratch)
            _replace_all(targets, Path(scratch))
    except OSError as error:
        raise InputError(f"cannot write {targets[0]}: {error.strerror or error}") from error


def _replace_all(targets: Sequence[Path], scratch: Path) -> None:
    """The old files are moved aside first, since Windows refuses that for one that is open."""
    old = Path(tempfile.mkdtemp(dir=scratch))
    with ExitStack() as undo:
        for target in filter(Path.exists, targets if len(targets) > 1 else ()):
            with _naming_open_file(target):
                target.replace(old / target.name)
            undo.callback((old / target.name).replace, target)
        for target in reversed(targets):  # a header only once its signal file is there
            with _naming_open_file(target):
                (scratch / target.name).replace(target)
            if len(targets) > 1:
                undo.callback(target.unlink)
        undo.pop_all()


@contextmanager
def _naming_open_file(target: Path) -> Iterator[None]:
    try:
        yield
    except PermissionError as error:
        raise InputError(
            f"cannot replace {target}: it is open in another program, or protected. "
            "Close it and try again; the earlier results are unchanged"
        ) from error
