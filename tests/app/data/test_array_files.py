"""NPY, NPZ and MAT files."""

import gzip
import pickle
import sys
import zipfile

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from roughwave.data import matrix
from roughwave.data.files import read_file
from roughwave.data.matrix import Choices
from roughwave.solver.errors import InputError

V = np.random.default_rng(0).normal(size=(6, 6))  # square, so that only its values show a transpose


def save_v73(path, variables):
    """As MATLAB does: a 512-byte preamble, a class on each dataset, and the axes reversed."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            dataset = file.create_dataset(name, data=np.atleast_2d(value).T, compression="gzip")
            dataset.attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


CONTAINERS = {
    "plain.npz": lambda path, variables: np.savez(path, **variables),
    "compressed.npz": lambda path, variables: np.savez_compressed(path, **variables),
    "v4.mat": lambda path, variables: savemat(path, variables, format="4"),
    "v5.mat": savemat,
    "v7.mat": lambda path, variables: savemat(path, variables, do_compression=True),
    "v73.mat": save_v73,
}
WRITERS = CONTAINERS | {"grid.npy": lambda path, variables: np.save(path, variables["v"])}


@pytest.fixture
def read(tmp_path):
    def read(name, variables, **choices):
        WRITERS[name](tmp_path / name, variables)
        return read_file(tmp_path / name, Choices(**choices)).values

    return read


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("v", [V, V[:4], np.asfortranarray(V), V.astype("f4")])
def test_the_only_matrix_is_read_the_right_way_round(read, name, v):
    np.testing.assert_array_equal(read(name, {"dt": 0.1, "v": v, "x": np.arange(6.0)}), v)


@pytest.mark.parametrize("name", WRITERS)
def test_unsigned_integers_do_not_wrap(read, name):
    v = read(name, {"v": np.array([[3, 1, 4], [1, 5, 9]], dtype=np.uint8)})
    assert np.diff(v[0]).tolist() == [-2, 3]


@pytest.mark.parametrize("name", CONTAINERS)
def test_several_matrices_name_their_flag(read, name):
    with pytest.raises(InputError, match=r"several matrices: 'a' \(6 x 6.*'b'.*--variable"):
        read(name, {"a": V, "b": 2 * V})
    np.testing.assert_array_equal(read(name, {"a": V, "b": 2 * V}, variable="b"), 2 * V)
    with pytest.raises(InputError, match=r"--variable 'c' is not.*'a'"):
        read(name, {"a": V}, variable="c")


@pytest.mark.parametrize("name", ["grid.npy", "plain.npz", "v7.mat", "v73.mat"])
@pytest.mark.parametrize("axis", [0, -1])
def test_a_stack_names_its_flag(read, name, axis):
    stack = {"v": np.stack([V, 2 * V, 3 * V], axis)}
    with pytest.raises(InputError, match="--replicate 1 to 3"):
        read(name, stack)
    np.testing.assert_array_equal(read(name, stack, replicate=2), 2 * V)
    with pytest.raises(InputError, match="out of range"):
        read(name, stack, replicate=4)


@pytest.mark.parametrize(("name", "axis"), [("grid.npy", 0), ("v7.mat", -1), ("v73.mat", -1)])
def test_oblong_matrices_are_stacked_as_their_language_does(read, name, axis):
    v = V[:4]
    np.testing.assert_array_equal(read(name, {"v": np.stack([v, -v], axis)}, replicate=2), -v)


@pytest.mark.parametrize("name", WRITERS)
def test_nan_is_refused_with_its_place(read, name):
    v = V.copy()
    v[1, 4] = np.nan
    with pytest.raises(InputError, match=r"row 2, column 5 .*NaN"):
        read(name, {"v": v})
    np.testing.assert_array_equal(read(name, {"v": v}, skip_rows=2, skip_columns=1), V[2:, 1:])


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("v", [V + 1j, V[0]], ids=["complex", "vector"])
def test_only_real_matrices_are_read(read, name, v):
    with pytest.raises(InputError, match="real numbers"):
        read(name, {"v": v})


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_nothing_is_unpickled(read, tmp_path):
    sprung = tmp_path / "sprung"
    objects = np.full((2, 2), Trap(sprung))
    for name in ("grid.npy", "plain.npz"):
        with pytest.raises(InputError, match="pickled"):
            read(name, {"v": objects})
    np.testing.assert_array_equal(read("plain.npz", {"v": V, "settings": objects}), V)
    (tmp_path / "grid.npy").write_bytes(pickle.dumps(Trap(sprung)))
    with pytest.raises(InputError, match="pickle"):
        read_file(tmp_path / "grid.npy", Choices())
    assert not sprung.exists()


def test_size_is_refused_from_the_header_alone(tmp_path):
    header = {"descr": "<f8", "fortran_order": False, "shape": (10_001, 10_000)}
    with (tmp_path / "huge.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(file, header)
    with zipfile.ZipFile(tmp_path / "huge.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(tmp_path / "huge.npy", "v.npy")
    with h5py.File(tmp_path / "huge.mat", "w", userblock_size=512) as file:
        file.create_dataset("v", (10_000, 10_001), "f8", chunks=True)
    for name in ("huge.npy", "huge.npz", "huge.mat"):
        with pytest.raises(InputError, match="10001 x 10000 values, and the limit is 100,000,000"):
            read_file(tmp_path / name, Choices())


def test_a_compressed_mat_file_is_not_loaded_to_learn_its_size(read, monkeypatch):
    monkeypatch.setattr(matrix, "MOST_VALUES", 35)
    monkeypatch.setattr("scipy.io.loadmat", None)
    with pytest.raises(InputError, match="too large"):
        read("v7.mat", {"v": V})


def test_v73_without_h5py_names_the_extra(tmp_path, monkeypatch):
    save_v73(tmp_path / "v73.mat", {"v": V})
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match="'data' extra"):
        read_file(tmp_path / "v73.mat", Choices())


def test_v73_fields_of_a_struct(read):
    np.testing.assert_array_equal(read("v73.mat", {"run/u": V, "run/w": -V}, variable="run.w"), -V)


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_cut_short_is_refused(tmp_path, name):
    path = tmp_path / name
    WRITERS[name](path, {"v": V})
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match="damaged"):
        read_file(path, Choices())


def test_other_things_are_named(tmp_path):
    (tmp_path / "twice.gz").write_bytes(gzip.compress(gzip.compress(b"1,2\n3,4\n")))
    with zipfile.ZipFile(tmp_path / "grid.ods", "w") as archive:
        archive.writestr("content.xml", "")
    expected = {"twice.gz": "Unpack", "grid.ods": "XLSX or CSV", ".": "folder", "no": "No such"}
    for name, message in expected.items():
        with pytest.raises(InputError, match=message):
            read_file(tmp_path / name, Choices())
