"""Codebook files as NumPy, MATLAB and Octave users write them."""

import gzip
import os
import warnings
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from support import oracle

import gr_ddstc as dd

ALAMOUTI, DIAGONAL = dd.alamouti_code(4), dd.cyclic_code(16, (1, 3, 5, 7))


def saved(code, layout, name="book.mat", **changes):
    arrays = {
        key: layout(value) if value.ndim == 3 else value for key, value in oracle.arrays_of(code).items()
    } | changes
    if name.endswith(".mat"):
        scipy.io.savemat(name, arrays, do_compression=True)
    else:
        np.savez(name, **arrays)
    return name


def pages(stack):
    return np.moveaxis(stack, 0, -1)


def cells(stack, columns=1):
    array = np.empty(len(stack), object)
    for place, matrix in enumerate(stack):
        array[place] = matrix
    return array.reshape(-1, columns, order="F")


def columns_in_a_row(stack):
    """MATLAB's U(:).' for each."""
    return stack.swapaxes(1, 2).reshape(len(stack), -1)


LAYOUTS = {
    "NumPy's": np.array,
    "MATLAB's": pages,
    "cells": cells,
    "two columns of cells": lambda stack: cells(stack, 2),
    "sparse cells": lambda stack: cells([scipy.sparse.csc_matrix(matrix) for matrix in stack]),
    "side by side": np.hstack,
    "one above the other": lambda stack: np.vstack(stack) if len(stack) > len(stack[0]) else np.hstack(stack),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("code", [ALAMOUTI, dd.sp2_code(3, 1), DIAGONAL], ids=str)
def test_each_layout_gives_the_same_code(code, layout):
    for name in ["book.mat", "book.npz"][: 1 if "cells" in layout else 2]:
        assert dd.load_code(saved(code, LAYOUTS[layout], name)) == dd.custom_code(**oracle.arrays_of(code))


def test_a_cube_follows_the_habit_of_its_format():
    code = dd.cyclic_code(4, (1, 1, 3, 3))
    assert dd.load_code(saved(code, pages)) == dd.load_code(saved(code, np.array, "book.npz")) == code


def test_flattened_matrices_are_read_only_where_their_order_cannot_matter():
    assert (
        dd.load_code(saved(DIAGONAL, pages, codewords=columns_in_a_row(oracle.codebook_of(DIAGONAL))[:8])).labels == 8
    )
    words = columns_in_a_row(oracle.codebook_of(ALAMOUTI))
    for name, flat, wanted in (("book.mat", words, r"\(2, 2, N\)"), ("book.npz", words.T, r"\(N, 2, 2\)")):
        with pytest.raises(ValueError, match=rf"codewords has the shape \(\d+, \d+\), and more than one .*{wanted}"):
            dd.load_code(saved(ALAMOUTI, np.hstack, name, codewords=flat))


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"codewords": np.ones((3, 7))}, r"codewords has the shape \(3, 7\), and it is no stack of 2 x 2"),
        ({"codewords": np.ones((3, 3, 8))}, r"shape \(3, 3, 8\), and it is no stack of 2 x 2"),
        ({"codewords": np.arange(32).reshape(8, 4)}, r"shape \(8, 4\), and no reading .* not scaled unitary"),
        ({"codewords": np.ones((2, 32))}, "codeword 0 is not scaled unitary"),
        ({"codewords": cells([np.eye(2), np.eye(3)])}, r"codewords\{2\} has the shape \(3, 3\); give \(2, 2\)"),
        ({"codewords": cells([np.zeros((1 << 24) + 1)])}, "limit of 128 MiB"),
        ({"codewords": {"first": np.eye(2)}}, "codewords is a struct"),
        ({"CodeWords": np.eye(2)}, "codewords twice"),
        ({"initial_vector": []}, "initial_vector is empty"),
    ],
)
def test_an_array_that_makes_no_sense_is_named(change, reason):
    with pytest.raises(ValueError, match=reason):
        dd.load_code(saved(ALAMOUTI, pages, **change))


def test_dropped_codewords_are_told_once(ddstc):
    path = saved(DIAGONAL, pages, codewords=pages(oracle.codebook_of(DIAGONAL)[:12]))
    with pytest.warns(UserWarning, match="first 8 of the 12 codewords") as caught:
        assert dd.load_code(path).bits_per_codeword == 3
    assert len(caught) == 1 and caught[0].filename == __file__
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert ddstc(f"inspect --codebook {path}").err.count("the last 4 are dropped") == 1
        assert ddstc("inspect --code cyclic").err == ""


@pytest.mark.parametrize(
    ("flags", "note"),
    [
        ("sp2", "128 of the 225"),
        ("alamouti --psk 3", "8 of the 9"),
        ("circulant --relays 3 --psk 2", "4 of the 6"),
        ("random --size 5", "4 of the 5"),
        ("cyclic --size 7 --exponents 1", "4 of the 7"),
    ],
)
def test_the_commands_tell_of_dropped_codewords_in_every_family(ddstc, flags, note):
    assert note in ddstc(f"inspect --code {flags}").err


def test_wrong_names_get_the_right_ones_and_other_variables_are_ignored(ddstc):
    arrays, right = oracle.arrays_of(ALAMOUTI), "codewords, relay_matrices, conjugates and initial_vector"
    scipy.io.savemat("book.mat", dict(zip(["U", "A", "conj", "s0"], arrays.values(), strict=True)))
    assert f"holds U, A, conj, s0 but no codewords; name the four arrays {right}" in refusal(ddstc, "book.mat")
    np.savez("book.npz", *arrays.values())
    assert f"{right}, as in numpy.savez(file, codewords=" in refusal(ddstc, "book.npz")
    np.savez("book.npz", notes=np.array([{}]), **{name.upper(): array for name, array in arrays.items()})
    assert dd.load_code("book.npz") == dd.custom_code(**arrays)


def refusal(ddstc, name):
    return ddstc(f"inspect --codebook {name}", status=2).err


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"# Created by Octave 7.3.0\n# name: conjugates\n", "Octave's text format; save with -v7"),
        (b"# name: conjugates\n# type: bool matrix\n", "Octave's text format; save with -v7"),
        (b"Octave-1-L\0", "Octave's binary format; save with -v7"),
        (b"MATLAB 7.3 MAT-file, Platform: GLNXA64", "7.3 format; save with -v7"),
        (b"\x89HDF\r\n\x1a\n", "HDF5 format; save with -v7"),
        (gzip.compress(b"# Created by Octave", mtime=0), "gzip"),
        (b"\x93NUMPY\x01\0", "numpy.savez"),
        (b"   1.0000000e+00   0.0000000e+00\n" * 9, "-v7"),
        (b"", "-v7"),
    ],
    ids=range(9),
)
def test_other_formats_are_told_how_to_save(ddstc, content, reason):
    Path("book.mat").write_bytes(content)
    assert reason in refusal(ddstc, "book.mat")


def test_files_are_never_unpickled(ddstc):
    class Marker:
        def __reduce__(self):
            return os.mkdir, ("unpickled",)

    assert "cannot be read" in refusal(ddstc, saved(ALAMOUTI, np.array, "book.npz", codewords=np.array([Marker()])))
    assert not os.path.exists("unpickled")


def test_an_oversized_file_is_refused(ddstc):
    with open("huge.npz", "wb") as file:
        file.truncate(1 << 30)
    assert "128 MiB" in refusal(ddstc, "huge.npz")
