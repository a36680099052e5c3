"""The arrays and texts of a MAT file of version 7.3, which is HDF5."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vcgcore.errors import InputError
from vcgcore.formats import limits
from vcgcore.formats.readers.libraries import optional_library

_MAX_DEPTH = 8  # of structs within structs


def read_hdf5_variables(path: Path) -> Iterator[tuple[str, NDArray[Any]]]:
    """As `mat_variables.read_variables` gives them."""
    h5py = optional_library("h5py", "mat73", "MAT 7.3")
    room = limits.MAX_WHOLE_BYTES

    def array(dataset: Any) -> NDArray[Any]:
        nonlocal room
        room -= dataset.nbytes
        if room < 0:
            raise InputError("the MAT file unpacks to more than 1024 MB; use WFDB or EDF instead")
        values = np.atleast_2d(dataset[()]).T  # MATLAB's order of axes is HDF5's reversed
        if _kind(dataset) == "char":
            return np.array(["".join(map(chr, row)) for row in values.reshape(len(values), -1)])
        return values.squeeze()

    def holds_values(item: Any) -> bool:
        return (
            isinstance(item, h5py.Dataset)
            and not (item.external or item.is_virtual)  # those lie in other files
            and not {"MATLAB_empty", "MATLAB_object_decode"} & set(item.attrs)
        )

    def members(group: Any, prefix: str) -> Iterator[tuple[str, NDArray[Any]]]:
        for key in group:
            if key.startswith("#") or not isinstance(group.get(key, getlink=True), h5py.HardLink):
                continue
            item, name = group[key], prefix + key
            if isinstance(item, h5py.Group):
                if "MATLAB_sparse" not in item.attrs and name.count(".") < _MAX_DEPTH:
                    yield from members(item, f"{name}.")
            elif holds_values(item) and item.dtype.kind in "iuf":
                yield name, array(item)
            elif holds_values(item) and _kind(item) == "cell" and item.size <= limits.MAX_CHANNELS:
                cells = (item.file[reference] for reference in item[()].ravel())
                texts = [array(c)[0] for c in cells if holds_values(c) and _kind(c) == "char"]
                yield name, np.array(texts, str)

    try:
        with h5py.File(path, "r", locking=False) as file:
            yield from members(file, "")
    except OSError:
        raise InputError("the MAT file is truncated or damaged") from None


def _kind(dataset: Any) -> str:
    kind = dataset.attrs.get("MATLAB_class", "")
    return kind.decode() if isinstance(kind, bytes) else str(kind)
