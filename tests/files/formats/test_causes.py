"""A file that is not read gets its real cause, and only a damaged one is called damaged."""

import pickle
import subprocess
import sys
import warnings
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_array_equal

from bfkit import InputError, load_channels

pytestmark = pytest.mark.filterwarnings("error")

POINTER = f"version https://git-lfs.github.com/spec/v1\noid sha256:{'12' * 32}\nsize 1024\n"
SWEEP = "1.0 0.1 0.2\n2.0 0.3 0.4\n"


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        *((name, POINTER, "LFS") for name in ("h.csv", "h.npy", "h.h5", "h.xlsx")),
        ("h.mat", POINTER.replace("\n", "\r\n").encode("utf-16"), "LFS"),
        ("h.mat", "/annex/objects/SHA256E-s12--ab.mat\n", "annex"),
        ("h.mat", "\n\n<!DOCTYPE html>\n<p>1,2</p>", "HTML"),
        ("h.S1P", SWEEP, "Touchstone"),
        ("h.txt", "! analyser\n#  hz s ma r 50.0\n" + SWEEP, "Touchstone"),
        ("h.dat", "# MHz DB\n" + SWEEP, "Touchstone"),
        ("h.ts", "[Version] 2.0\n#\n[Number of Ports] 1\n" + SWEEP, "Touchstone"),
        ("h.pth", pickle.dumps(0x1950A86A20F9469CFC6C, protocol=2), "torch.load"),
        ("h.parquet", b"PAR1\x15\x04", "Parquet"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_other_things_are_named(folder, name, content, cause):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(InputError, match=cause):
        load_channels(name)


def test_pytorch_and_pandas_get_advice(folder, h):
    with zipfile.ZipFile("h.bin", "w") as archive:
        archive.writestr("archive/data.pkl", b"")
    with pytest.raises(InputError, match=r"numpy\.save.*torch\.load"):
        load_channels("h.bin")
    with h5py.File("h.h5", "w") as file:
        file["df/table"] = np.zeros(4, [("index", "i8"), ("values_block_0", "c16", (6,))])
        file["df/_i_table/index/sorted"] = np.ones((3, 4))
        file["df"].attrs["pandas_type"] = np.bytes_("frame_table")
    for variable in (None, "df"):
        with pytest.raises(InputError, match=r"read_hdf.*to_csv"):
            load_channels("h.h5", variable)


def test_a_fixed_frame_is_read_unless_its_columns_differ(folder, h):
    for values, names in ((h, [f"h{n}" for n in range(6)]), (h.view(float), ["re", "im"] * 6)):
        with h5py.File("h.h5", "w") as file:
            file["df/block0_values"], file["df/block0_items"] = values, np.array(names, "S")
            file["df"].attrs["pandas_type"] = np.bytes_("frame")
        if values is h:
            assert load_channels("h.h5", "df/block0_values").shape == (4, 6)
    with pytest.raises(InputError, match="to_csv"):
        folder.read("h.h5")


@pytest.mark.parametrize("mode", ["r", "r+", "w"])
@pytest.mark.parametrize("keywords", [{}, {"locking": False}, {"locking": True}, {"libver": "latest"}])
def test_a_file_that_is_open_in_h5py(folder, h, mode, keywords):
    with h5py.File("h.h5", "w") as file:
        file["H"] = h
    with h5py.File("h.h5", mode, **keywords) as file:
        if mode == "w":
            file["H"] = h
        data = file["H"]
        assert_array_equal(load_channels("h.h5"), h)
        assert_array_equal(data[()], h)


def test_a_file_that_another_program_is_writing(folder):
    code = "import h5py; f = h5py.File('h.h5', 'w', libver='latest'); print(flush=True); input()"
    with subprocess.Popen(
        [sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as writer:
        writer.stdout.readline()
        try:
            with pytest.raises(InputError, match="open for writing"):
                load_channels("h.h5")
        finally:
            writer.communicate(b"\n")


@pytest.mark.parametrize("size", [512, 4096, 1 << 17])
def test_a_user_block(folder, h, size):
    with h5py.File("h.h5", "w", userblock_size=size) as file:
        file["H"] = h
    with open("h.h5", "r+b") as file:
        file.write(b"Run 3, on the roof\n")
    assert_array_equal(load_channels("h.h5"), h)


def test_unrelated_datasets_of_odd_types(folder, h):
    wide = h5py.h5t.STD_I64LE.copy()
    wide.set_size(16)
    with h5py.File("h.h5", "w") as file:
        file["H"], file["type"], file["nothing"] = h, np.dtype("f4"), h5py.Empty("f")
        for name, odd in ((b"time", h5py.h5t.UNIX_D32LE), (b"wide", wide)):
            h5py.h5d.create(file.id, name, odd, h5py.h5s.create_simple((3,)))
            h5py.h5a.create(
                file["H"].id, b"units" if odd is wide else b"axes", odd, h5py.h5s.create_simple((1,))
            )
        file.create_dataset("ragged", (2,), h5py.vlen_dtype(float))
        file[b"caf\xe9"] = 1
    assert_array_equal(load_channels("h.h5"), h)


def test_a_missing_filter(folder, h):
    with h5py.File("h.h5", "w") as file:
        file["G"] = h
        data = file.create_dataset("H", h.shape, complex, compression=400, allow_unknown_filter=True)
        data.id.write_direct_chunk((0, 0), b"packed")
    with pytest.raises(InputError, match=r"filter 400.*hdf5plugin"):
        load_channels("h.h5", "H")
    assert_array_equal(load_channels("h.h5", "G"), h)


def test_only_netcdf_is_rescaled(folder, h):
    with h5py.File("h.h5", "w") as file:
        file.create_dataset("H", data=h).attrs["scale_factor"] = 0.5
    with pytest.warns(UserWarning, match="did not apply.*scale_factor"):
        assert_array_equal(load_channels("h.h5"), h)
    with h5py.File("h.h5", "r+") as file:
        file.attrs["_NCProperties"] = np.bytes_("version=2")
    assert_array_equal(load_channels("h.h5"), h / 2)


@pytest.mark.parametrize("error", ["ImportError('no libhdf5')", "ValueError('numpy.dtype size changed')"])
def test_a_failed_import_is_not_the_files_fault(folder, h, monkeypatch, error):
    with h5py.File("h.h5", "w") as file:
        file["H"] = h
    Path("h5py.py").write_text(f"raise {error}")
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.delitem(sys.modules, "h5py")
    with pytest.raises(ImportError, match="needs h5py"):
        load_channels("h.h5")


def test_scipy_is_told_which_sparse_type_to_give(folder, h, monkeypatch):
    def loadmat(*arguments, spmatrix=None, load=scipy.io.loadmat, **keywords):
        if spmatrix is None:
            warnings.warn("the default of spmatrix is changing", DeprecationWarning, stacklevel=2)
        with warnings.catch_warnings(action="ignore"):
            return load(*arguments, **keywords)

    monkeypatch.setattr(scipy.io, "loadmat", loadmat)
    assert_array_equal(load_channels(folder.mat(H=scipy.sparse.csc_array(h))), h)
