"""Channels that are stored in pieces: a cell a user, several axes, or two halves."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal

from bfkit import InputError, load_channels
from bfkit._cli import main
from bfkit._files import formats

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("compressed", [True, False])
def test_cells_and_structs_stack_along_a_new_first_axis(folder, h, compressed):
    many = np.vstack([h, 2 * h, 3 * h])  # entry 10 comes after entry 9
    structs = np.array([(1.0, row) for row in many], [("x", object), ("h", object)])
    mixed = folder.cell([h[0], h[1][:, None], h[2], h[3]])
    nested = folder.cell([folder.cell(list(row.reshape(2, 3))) for row in h])
    variables = {"H": folder.cell(many), "ue": structs, "mixed": mixed, "run": {"bs": nested}}
    scipy.io.savemat("h.mat", variables, do_compression=compressed)
    for variable in ("H{:}", "ue(:).h", "ue{:}.h"):
        assert_array_equal(load_channels("h.mat", variable), many)
    assert_array_equal(load_channels("h.mat", "mixed{:}"), h)
    assert_array_equal(load_channels("h.mat", "run.bs{:}{:}", users_axis=0, antennas_axis=(1, 3)), h)
    assert_array_equal(load_channels("h.mat", "run.bs{:}{2}", users_axis=0), h[:, 3:])


def test_a_stack_of_draws_is_sliced(folder, h):
    name = folder.mat(H=folder.cell([h, 2 * h, 3 * h]))
    assert_array_equal(load_channels(name, "H{:}", users_axis=1, antennas_axis=2, slice="all")[2], 3 * h)


def test_a_container_of_users_names_its_axis(folder, h):
    users = folder.cell([{"channel": row[None, :, None], "loc": np.ones(3)} for row in h])
    assert_array_equal(folder.follow(folder.mat(dataset=folder.cell([{"user": users}]))), h)


@pytest.mark.parametrize(
    ("entry", "message"),
    [(np.zeros((0, 0)), r"H\{2\} \(0 x 0.* unlike"), (np.ones(5), r"H\{2\} \(1 x 5"), ("text", "unlike")],
)
def test_unlike_entries_do_not_stack(folder, h, entry, message):
    with pytest.raises(InputError, match=message):
        load_channels(folder.mat(H=folder.cell([h[0], entry, h[2]])), "H{:}")


@pytest.mark.parametrize("lacking", range(3))
def test_a_user_without_the_field_is_not_passed_over(folder, h, lacking):
    users = folder.cell([{"x": 1} if k == lacking else {"h": h[k]} for k in range(3)])
    with pytest.raises(InputError, match="missing from 1 of the 3"):
        load_channels(folder.mat(ue=users), "ue{:}.h")


def test_a_named_variable_is_read_however_many_others_there_are(folder, h, monkeypatch):
    monkeypatch.setattr(formats, "MAX_ARRAYS", 5)
    users = folder.cell([{**{f"f{n}": 0.0 for n in range(40)}, "h": row} for row in h])
    name = folder.mat(user=users, H=h)
    np.savez("h.npz", *[1] * 200, H=h)
    for path, variable in ((name, "H"), (name, "user{:}.h"), ("h.npz", "H")):
        assert_array_equal(load_channels(path, variable), h)
    with pytest.raises(InputError, match="limit of 5 arrays; name the one"):
        load_channels(name)


def test_inspect_shows_a_large_family_as_its_stack(folder, h, capsys):
    assert main(["inspect", folder.mat(H=folder.cell([h[0]] * 9), G=folder.cell(h))]) == 0
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()[2:4]] == ["H{:}", "G{1}"]


def test_several_axes_as_the_antennas(folder, h):
    np.save("h.npy", np.stack([h, 2 * h]).reshape(2, 4, 2, 3).transpose(3, 0, 1, 2))
    assert_array_equal(folder.read("h.npy", "--users-axis 2 --antennas-axis 3,0 --slice 1"), 2 * h)
    assert_array_equal(
        load_channels("h.npy", users_axis=2, antennas_axis=[0, -1], slice=0), h[:, [0, 3, 1, 4, 2, 5]]
    )
    np.save("h.npy", h.view(float).reshape(4, 2, 3, 2))
    assert_array_equal(load_channels("h.npy", antennas_axis=(1, 2), complex_axis=3), h)
    with pytest.raises(InputError, match="different axes"):
        load_channels("h.npy", antennas_axis=(1, 1))


@pytest.mark.parametrize("attribute", ["DIMENSION_LABELS", "axes"])
@pytest.mark.parametrize(
    ("axes", "arrange"),
    [
        (["antenna", "user"], lambda h: h.T),
        (["n_ant", "position"], lambda h: h.T),
        (["hostname", "UEs"], lambda h: h.T),
        (["ap", "user", "ant"], lambda h: h.reshape(4, 2, 3).transpose(1, 0, 2)),
        (["ue", "rx_ant", "tx_ant"], lambda h: h[:, None]),
        (["complex", "antennas", "users"], lambda h: np.stack([h.T.real, h.T.imag])),
    ],
)
def test_named_axes(folder, h, attribute, axes, arrange):
    with h5py.File("h.h5", "w") as file:
        file.create_dataset("H", data=arrange(h)).attrs[attribute] = (
            ", ".join(axes) if attribute == "axes" else axes
        )
    assert_array_equal(load_channels("h.h5"), h)


def test_named_axes_in_netcdf_leave_only_the_slice_and_yield_to_settings(folder, h):
    with scipy.io.netcdf_file("h.nc", "w") as file:
        for axis, length in (("antenna", 6), ("subcarrier", 3), ("user", 4)):
            file.createDimension(axis, length)
        for name, part in (("h_re", h.real), ("h_im", h.imag)):
            file.createVariable(name, "d", tuple(file.dimensions))[:] = part.T[:, None] * [[1], [2], [3]]
    assert_array_equal(folder.follow("h.nc"), h)
    assert_array_equal(load_channels("h.nc", users_axis=2, slice=1), 2 * h)
    assert_array_equal(load_channels("h.nc", users_axis=0, antennas_axis=2, slice=0), h.T)


def test_parts_in_two_files(folder, h):
    np.save("a.npy", h.real)
    np.save("b.npy", h.imag)
    folder.mat("a.mat", H=h.real, G=h.imag)
    folder.mat("b.mat", H=h.imag, G=h.real)
    folder.table("user,re0,re1,re2,re3,re4,re5", *((k, *h.real[k]) for k in range(4)), name="a.csv")
    folder.table("user,im0,im1,im2,im3,im4,im5", *((k, *h.imag[k]) for k in range(4)), name="b.csv")
    for first in ("a.npy", "a.csv"):
        for second in (Path("b.npy"), "b.csv", "b.mat:H"):
            assert_array_equal(load_channels(first, imag=second), h)
    assert_array_equal(load_channels("a.mat", "H", imag="b.mat"), h)
    assert_array_equal(load_channels("a.csv", imag="b.npy", columns="1:"), h)


def test_halves_that_do_not_belong_together(folder, h, capsys):
    first = folder.table(*((f"u{k}", *h.real[k]) for k in range(4)), name="a.csv")
    second = folder.table(*((f"u{k}", *h.imag[k]) for k in (1, 0, 2, 3)), name="b.csv")
    np.save("c.npy", h.imag.T)
    for imag, message in (
        (second, "different orders"),
        ("c.npy", "one shape"),
        (first, "same file"),
        ("d.csv", "no variable or file"),
    ):
        with pytest.raises(InputError, match=message):
            load_channels(first, imag=imag)
    assert main(["solve", first, "--imag", second, "--out", second]) == 1
    assert "is an input" in capsys.readouterr().err


def test_amplitude_and_phase(folder, h):
    angle = np.angle(h)
    name = folder.mat(
        a=abs(h), p=angle, d=np.degrees(angle), u=angle + 4 * np.pi, mag_dB=20 * np.log10(abs(h))
    )
    np.save("phase_deg.npy", np.degrees(angle))
    for flags in (
        "a --phase p",
        "a --phase d --degrees",
        "a --phase u --no-degrees",
        "mag_dB --phase p",
        "a --phase phase_deg.npy",
    ):
        assert_allclose(folder.read(name, f"--variable {flags}"), h)
    folder.table(*(20 * np.log10(abs(h))), name="amplitude_dB.csv")
    assert_allclose(load_channels("amplitude_dB.csv", phase="phase_deg.npy"), h)
    for keywords, message in (
        ({"variable": "a", "phase": "d"}, "degrees=True"),
        ({"variable": "p", "phase": "a"}, "negative"),
        ({"variable": "a", "degrees": True}, "goes with phase="),
        ({"variable": "a", "phase": "p", "imag": "p"}, "not both"),
    ):
        with pytest.raises(InputError, match=message):
            load_channels(name, **keywords)


def test_researchers_files(folder, real_channels):
    name = str(real_channels / "isac_cell.mat")
    assert_array_equal(folder.follow(name, "--users-axis 1"), scipy.io.loadmat(name)["H_total"][0, 0].T)
    with pytest.raises(InputError, match="differ along axis 1"):
        load_channels(name, "H_total{:}", users_axis=2, antennas_axis=1, slice=0)
    name = real_channels / "v73_complex_cells.mat"
    stack = load_channels(name, "raw1(:).HSmooth", users_axis=1, antennas_axis=2, slice="all")
    with h5py.File(name) as file:
        expected = [file[item][()].view(complex).T for item in file["raw1/HSmooth"][()].ravel()]
    assert_array_equal(stack, expected)
