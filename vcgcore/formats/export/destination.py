"""Where an export goes: complete or not at all, and never over its input."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from vcgcore.errors import InputError
from vcgcore.formats.opening import input_files, is_recording


@contextmanager
def staged(targets: Sequence[Path], source: Path | None) -> Iterator[Path]:
    """A scratch folder. Its files, named as the targets, replace them if all goes well."""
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
            for target in reversed(targets):  # a header only once its signal file is there
                Path(scratch, target.name).replace(target)
    except OSError as error:
        raise InputError(f"cannot write {targets[0]}: {error.strerror or error}") from error
