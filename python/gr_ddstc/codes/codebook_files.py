"""Reads a codebook from a NumPy .npz or a MATLAB .mat file. Nothing is ever unpickled."""

import math
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from .. import validation
from ..arrays import Array
from ..files import PathLike
from .base import MAX_ENTRIES, Code
from .custom import custom_code

NAMES = ("codewords", "relay_matrices", "conjugates", "initial_vector")
MAX_FILE_BYTES = 128 << 20


def load_code(path: PathLike) -> Code:
    """`custom_code` from a file that holds its four arguments under their names.

    Stacks of matrices may be (N, T, T), as in NumPy, or (T, T, N), as in MATLAB.
    """
    path = Path(path)
    if path.stat().st_size > MAX_FILE_BYTES:
        raise ValueError(f"{path} is larger than {MAX_FILE_BYTES >> 20} MiB; no usable codebook is")
    from_numpy = zipfile.is_zipfile(path)
    try:
        found = _read_npz(path) if from_numpy else _read_mat(path)
    except NotImplementedError:
        raise ValueError(f"{path} is in MATLAB's 7.3 format; save it with save(..., '-v7')") from None
    except Exception as error:  # Both readers raise many types on damaged input.
        raise ValueError(f"{path} cannot be read as an .npz or .mat file of numeric arrays: {error}") from None

    arrays = validation.known_keys(str(path), found, NAMES) if len(found) <= len(NAMES) else _wanted(found)
    if missing := [name for name in NAMES if name not in arrays]:
        raise ValueError(f"{path} has no array named {missing[0]!r}; it needs {', '.join(NAMES)}")
    words, matrices, conjugates, initial = (arrays[name] for name in NAMES)
    length = initial.size
    # A cube fits both layouts, so it follows the other stack, or else the habit of the file's maker.
    clear = [stack.shape[0] == length for stack in (words, matrices) if len(set(stack.shape)) > 1 and stack.ndim == 3]
    matlab_layout = clear[0] if clear else not from_numpy
    try:
        stacks = [_stack(stack, matlab_layout, length) for stack in (words, matrices)]
        return custom_code(stacks[0], stacks[1], conjugates.ravel(), initial.ravel())
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _wanted(found: dict[str, Any]) -> dict[str, Any]:
    return {name.lower(): array for name, array in found.items() if name.lower() in NAMES}


def _stack(array: Array, matlab_layout: bool, length: int) -> Array:
    if array.ndim < 3 and array.size % max(1, length**2) == 0:  # MATLAB drops trailing sizes of 1.
        return array.reshape(-1, length, length)
    return np.moveaxis(array, -1, 0) if matlab_layout and array.ndim == 3 else array


def _check_size(name: str, shape: tuple[int, ...]) -> None:
    if math.prod(shape) > MAX_ENTRIES:
        raise ValueError(f"{name} has the shape {shape}, and the limit is {MAX_ENTRIES} entries")


def _read_npz(path: Path) -> dict[str, Any]:
    arrays = {}
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
            raise ValueError(f"it unpacks to more than the limit of {MAX_FILE_BYTES >> 20} MiB")
        for name in archive.namelist():
            with archive.open(name) as member:
                arrays[name.removesuffix(".npy")] = np.lib.format.read_array(member, allow_pickle=False)
    return arrays


def _read_mat(path: Path) -> dict[str, Any]:
    import scipy.io  # Slow to import, and rarely needed.

    variables = scipy.io.whosmat(path, appendmat=False)
    wanted = [(name, shape, kind) for name, shape, kind in variables if name.lower() in NAMES]
    for name, shape, kind in wanted:
        _check_size(name, shape)
        if kind in ("cell", "struct", "sparse"):
            raise ValueError(f"{name} is a {kind} array; stack the matrices with cat(3, ...)")
    loaded = scipy.io.loadmat(path, appendmat=False, variable_names=[name for name, _, _ in wanted])
    return {name: loaded.get(name) for name, _, _ in variables}
