"""What is no channel is refused, what is doubtful is told, and what a message suggests is right."""

import re

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bfkit import InputError, load_channels
from bfkit._cli import main

pytestmark = pytest.mark.filterwarnings("error")

RE_IM = [f"{part}{n}" for n in range(6) for part in ("re", "im")]
H_N = [f"h{n}" for n in range(6)]


def decibels(h):
    return (20 * np.log10(abs(h))).round(1)


def packed(row, mark=" "):
    return mark.join(map(str, row.view(float)))


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        (
            "mac,rssi,rate,len,data",
            lambda k, h: ("AA:BB", -60 - k, 11, 128, f'"[{packed(h, ",")}]"'),
            "packs",
        ),
        ("t,level,samples", lambda k, h: (0.5 * k, -60 - k, packed(h, ";")), "packs"),
        ("csi,rssi,noise", lambda k, h: (f"[{packed(h)}]", -60 - k, -95), "packs"),
        ("", lambda k, h: (f"[{packed(h)}]", -60 - k, -95), "packs"),
        ("node,rssi,noise,stamp,csi", lambda k, h: (f"n{k}", -60 - k, -95, 70 + k, "QUJD"), "no channels"),
        ("timestamp,rssi,snr", lambda k, h: (1.7e9 + k / 3, -60.5 - k, 20.5), "no channels"),
        ("Zeit,Pegel,Rauschen", lambda k, h: (7001.5 + k, -60.5 - k, -95.5), "no channels"),
        ("user,rssi", lambda k, h: (k, -6 - k), "another quantity"),
        ("x,y,z", lambda k, h: h.real[:3], "no channels"),
        ("x,y,rssi1,rssi2", lambda k, h: h.real[:4], "no channels"),
        ("user,snr1,snr2", lambda k, h: (k, *h.real[:2]), "another quantity"),
        ("user,ant1 (dB),ant2 (dB)", lambda k, h: (k, *decibels(h[:2])), "dB"),
        ("user,x,y,g1_dBm,g2_dBm", lambda k, h: (k, 1.5, k / 3, *decibels(h[:2])), "dB"),
        ("user,b1,b2\n,dB,dB", lambda k, h: (k, *decibels(h[:2])), "dB"),
        ("Gains in dB\nb1,b2", lambda k, h: decibels(h[:2]), "dB"),
        ("# path gain [dB]", lambda k, h: decibels(h[:3]), "dB"),
        ("", lambda k, h: decibels(h) - 90, "dB"),
        ("", lambda k, h: 90 - decibels(h), "dB"),
        ("Path gain, dB", lambda k, h: decibels(h), "dB"),
        ("Magnitude of H", lambda k, h: abs(h), "amplitudes"),
        ("# Real part of H", lambda k, h: h.real, "imaginary part"),
        ("", lambda k, h: (f"n{k}", -60 - k, -95, 7001 + 40 * k), "different quantities"),
        ("a,b,c,d", lambda k, h: (7001 + 40 * k, -60 - k, -95, 11), "different quantities"),
        ("user,b1,b2", lambda k, h: (k, "-61.5 dB", "-70 dB"), "dB"),
        ("pathloss1,pathloss2", lambda k, h: 90 - decibels(h[:2]), "another quantity"),
        ("amp1,amp2,amp3", lambda k, h: abs(h[:3]), "amplitudes"),
        ("|h1|,|h2|", lambda k, h: abs(h[:2]), "amplitudes"),
        ("gain1,gain2", lambda k, h: abs(h[:2]), "gains"),
        ("phase1,phase2", lambda k, h: np.angle(h[:2]), "phases"),
        ("im0,im1", lambda k, h: h.imag[:2], "imaginary part"),
        ("I0,Q0,I1", lambda k, h: h.real[:3], "other half"),
        ("I0,I1,I2", lambda k, h: h.real[:3], "imaginary part"),
        ("freq_Hz,S21_re,S21_im,S31_re,S31_im", lambda k, h: (2.4e9 + k, *h.real[:4]), "frequencies"),
        ("time,I,Q", lambda k, h: (k / 10, *h.real[:2]), "time"),
        ("user,sc0,sc1", lambda k, h: (k, *h[:2]), "neither users nor antennas"),
        ("link,re,im", lambda k, h: (f"UE{k // 2}-AP{k % 2}", *h.real[:2]), "user and an antenna"),
        ("ue0_ap0,ue0_ap1,ue1_ap0,ue1_ap1", lambda k, h: h[:4], "user and an antenna"),
        ("user,antenna,gain_db", lambda k, h: (k // 2, k % 2, decibels(h)[0]), "dB"),
        ("user,re,im", lambda k, h: (k // 2, *h.real[:2]), "long table"),
    ],
)
def test_tables_of_something_else(folder, h, header, row, message):
    with pytest.raises(InputError, match=message):
        folder.read(folder.table(header, *(row(k, h[k]) for k in range(4))))


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        (lambda h: {"H_dB": decibels(h)}, "dB"),
        (lambda h: {"G": decibels(h) - 80}, "dB"),
        (lambda h: {"G": decibels(h), "units": "dB"}, "dB"),
        (lambda h: {"csi_amp": abs(h)}, "amplitudes"),
        (lambda h: {"csi": h.view(float)}, "parts by turns"),
        (lambda h: {"T": [(k, n, z.real, z.imag) for (k, n), z in np.ndenumerate(h)]}, "one link a row"),
        (lambda h: {"H_imag": h.imag}, "imaginary part"),
        (lambda h: {"ue_pos": h.real, "fc": 3.5e9}, "another quantity"),
    ],
)
def test_variables_of_something_else(folder, h, variables, message):
    name = folder.mat(**variables(h))
    with pytest.raises(InputError, match=f"{message}.*--imag none"):
        folder.read(name)
    with pytest.warns(UserWarning, match=message):  # a program may want them in order to convert them
        assert_array_equal(load_channels(name), folder.read(name, "--imag none"))


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        (lambda h, cell: {"W": h}, "precoder"),
        (lambda h, cell: {"noise": h, "positions": h.real}, "precoder"),
        (lambda h, cell: {"channel": {"F_RF": h, "name": "x"}}, "precoder"),
        (lambda h, cell: {"P": h, "G": h.view(float).reshape(4, 6, 2)}, "names another, such as G"),
        (lambda h, cell: {"P": h, "G": cell(h[:, :, None])}, "names another, such as G"),
        (lambda h, cell: {"G": h, "mag": abs(h), "phase_deg": np.angle(h, True)}, "names another"),
        (lambda h, cell: {"G": h, "I": np.eye(3), "Q": np.eye(3)}, "names another"),
        (lambda h, cell: {"H_est": h, "H": cell(h)}, "names another, such as H"),
        (lambda h, cell: {"H": cell([h, h[0]])}, "names another, such as H{2}"),
    ],
)
def test_the_only_complex_matrix_is_read_whatever_its_name(folder, h, variables, message):
    with pytest.warns(UserWarning) as caught:
        assert_array_equal(load_channels(folder.mat(**variables(h, folder.cell))), h)
    assert any(message in str(warning.message) for warning in caught)


@pytest.mark.parametrize("delimiter", [",", " ", "\t"])
@pytest.mark.parametrize("part", [np.real, np.asarray])
@pytest.mark.parametrize(
    "comment",
    [
        "complex channel, no noise",
        "user channel matrix",
        "user channel noise",
        "channel without noise",
        "channels at 3 GHz",
        "time invariant channel",
        "real valued test channel",
        "pilot based channel estimates",
        "x and y polarized",
    ],
)
def test_a_comment_in_prose_names_no_columns(folder, h, comment, part, delimiter):
    for width in (2, 3, 4):
        np.savetxt("h.txt", part(h[:, :width]), delimiter=delimiter, header=comment)
        assert_array_equal(folder.read("h.txt"), part(h[:, :width]))


def test_whole_numbers_beside_long_decimals_are_read_with_a_warning(folder):
    name = folder.table("1,0.5", "2,0.29999999999999999", "1,-0.20000000000000001")
    with pytest.warns(UserWarning) as caught:
        assert_array_equal(load_channels(name), [[1, 0.5], [2, 0.3], [1, -0.2]])
    assert "whole numbers of column 0" in str(caught[0].message)


def test_a_unit_speaks_too(folder, h):
    with h5py.File("h.h5", "w") as file:
        file.create_dataset("H", data=decibels(h)).attrs["units"] = "dB"
    with pytest.raises(InputError, match="dB"):
        folder.read("h.h5")
    with h5py.File("h.h5", "w") as file:
        file.create_dataset("H", data=h).attrs["units"] = "V/V"
    assert_array_equal(load_channels("h.h5"), h)


def test_channels_that_cannot_be_read_are_not_replaced_by_what_can(folder, h):
    np.savez("h.npz", H=np.array([h[0], h[1, :3]], object), A=h)
    with pytest.raises(InputError, match="never loaded"):
        load_channels("h.npz")


@pytest.mark.parametrize(
    "variables",
    [
        lambda h, cell: {"W": h.T, "H": h},
        lambda h, cell: {"A": h.T, "chan": cell(h)},
        lambda h, cell: {"W": h.T, "G": cell(h[:, :, None]), "x": 1},
        lambda h, cell: {"W": h.T, "ue": cell([{"pos": [1, 2, 3], "h": row} for row in h])},
        lambda h, cell: {"ue": cell([{"w": row[::-1], "g": row} for row in h])},
        lambda h, cell: {"ue": cell([{"re": row.real, "im": row.imag} for row in h])},
        lambda h, cell: {"V": h.T, "Hr": h.real, "Hi": h.imag},
        lambda h, cell: {"H_re": cell(h.real), "H_im": cell(h.imag)},
        lambda h, cell: {"W": h.T, "amp": abs(h), "phase": np.angle(h)},
        lambda h, cell: {"amp": abs(h), "phase": np.angle(h)},
        lambda h, cell: {"W": h.T, "H_mag": abs(h), "H_ang": np.angle(h, True)},
        lambda h, cell: {"H": np.stack([h.real, h.imag], -1)},
        lambda h, cell: {"H": np.stack([h.real, h.imag])},
    ],
)
def test_following_the_advice_on_variables(folder, h, variables):
    assert_allclose(folder.follow(folder.mat(**variables(h, folder.cell))), h)


def test_following_the_advice_on_axes_and_halves(folder, h):
    name = folder.mat(H=np.stack([h.real, h.imag], -1))
    assert_array_equal(folder.follow(name, "--users-axis 0 --antennas-axis 1"), h)
    assert_array_equal(
        folder.follow(folder.mat(H=np.stack([h, 2 * h], -1)), "--users-axis 0 --antennas-axis 1"), h
    )
    np.save("one.npy", h[0])
    assert_array_equal(folder.follow("one.npy"), h[:1])
    assert_array_equal(folder.follow(folder.mat(h_re=h.real, h_im=h.imag), "--variable h_im"), h)
    assert_allclose(folder.follow(folder.mat(amp=abs(h), phase=np.angle(h)), "--variable amp"), h)
    folder.table(*h.imag, name="H_imag.csv")
    assert_array_equal(folder.follow(folder.table(*h.real, name="H_real.csv")), h)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (["foo", "bar", *H_N], lambda k, h: (1.5 + k, 2.5, *h)),
        (range(8), lambda k, h: (1.5 + k, 2.5, *h)),
        ([*H_N, "foo"], lambda k, h: (*h, 1.5 + k)),
        (["user", *H_N[:3], "foo", *H_N[3:], "remark"], lambda k, h: (k, *h[:3], 1.5, *h[3:], "ok")),
        (["foo", *RE_IM, "bar"], lambda k, h: (0.25, *h.view(float), 7)),
        ([f"{p}{n}" for n in range(6) for p in ("cos", "sin")], lambda k, h: h.view(float)),
        ([f"{p}{n}" for p in ("Ich", "Qch") for n in range(6)], lambda k, h: (*h.real, *h.imag)),
        (["# real and imaginary parts by turns"], lambda k, h: h.view(float)),
        (["foo", "bar", *RE_IM], lambda k, h: (k + 1, 0.5, *h.view(float))),
        (["time", *RE_IM], lambda k, h: (k / 4, *h.view(float))),
        ([], lambda k, h: (1.5 + k, 2.5, *h)),
        ([], lambda k, h: (k + 1, 2.5, *h)),
        ([], lambda k, h: (3 * k + 1, *h)),
        ([], lambda k, h: (*h, k)),
        (
            [f"{p}{n}" for n in range(6) for p in ("mag", "phase")],
            lambda k, h: np.c_[abs(h), np.angle(h)].flat,
        ),
        (
            [f"{p}{n}" for p in ("abs", "arg") for n in range(6)],
            lambda k, h: np.r_[abs(h), np.angle(h, True)],
        ),
    ],
)
def test_following_the_advice_on_columns(folder, h, header, row):
    assert_allclose(folder.follow(folder.table(header, *(row(k, h[k]) for k in range(4)))), h)


def test_following_the_note_that_swaps_the_axes(folder, h, capsys):
    np.save("h.npy", h.T[None])
    assert main(["solve", "h.npy", "--method", "asymptotic"]) == 0
    (flags,) = re.findall(r"; (--.*) swaps them", capsys.readouterr().err)
    assert_array_equal(folder.read("h.npy", flags), h)


def test_following_the_advice_on_real_and_long_tables(folder, h):
    rows = ((7000 + 13 * k, *h[k].real) for k in range(4))
    assert_array_equal(folder.follow(folder.table(*rows)), h.real)
    links = [(k, n, *h[k, n : n + 1].view(float)) for n in range(6) for k in range(4)]
    assert_array_equal(folder.follow(folder.table("user,antenna,a,b", *links)), h)
    assert_array_equal(
        folder.follow(folder.table("user,antenna,re,im,foo", *((*row, 0.5) for row in links))), h
    )


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        (["x", "y", *H_N], lambda k, h: (1.5 + k, 2.5, *h), "left out 'x', 'y'"),
        (["user", *RE_IM, "RSSI (dBm)"], lambda k, h: (k, *h.view(float), -60), "left out 'RSSI"),
        (["user", "timestamp", *RE_IM], lambda k, h: (k, k + 0.25, *h.view(float)), "left out 'timestamp'"),
        ([*H_N, "w0", "w1"], lambda k, h: (*h, *h[:2]), "left out 'w0', 'w1'"),
        ([*H_N, "Remarks"], lambda k, h: (*h, "checked"), "left out 'Remarks'"),
        (["user", *H_N], lambda k, h: (k // 2, *h), "repeat"),
        ([], lambda k, h: (k + 1, *h), "left out the first column"),
        (["subject", *RE_IM], lambda k, h: (k + 1, *h.view(float)), "left out 'subject'"),
        ([*H_N, "k"], lambda k, h: (*h, k), "left out 'k'"),
        (["H1", "V1", "H2", "V2", "H3", "V3"], lambda k, h: h, "took all of the unlike"),
        ([f"w{n}" for n in range(6)], lambda k, h: h, "named like a precoder"),
        (H_N[::-1], lambda k, h: h, "order of the columns"),
        (["% 1.0e-05 *"], lambda k, h: h, "applied no factor"),
        (["# scaled by 1e-5"], lambda k, h: h, "applied no factor"),
    ],
)
def test_what_is_left_out_is_told_to_python(folder, h, header, row, message):
    with pytest.warns(UserWarning, match=message) as caught:
        assert_array_equal(load_channels(folder.table(header, *(row(k, h[k]) for k in range(4)))), h)
    assert caught[0].filename == __file__


def test_what_is_assumed_is_told_to_python(folder, h):
    with pytest.warns(UserWarning, match="pairs='adjacent'"):
        assert_array_equal(load_channels(folder.table(*h.real)), h.real)
    with pytest.warns(UserWarning, match="took A"):
        assert_array_equal(load_channels(folder.mat(A=h, B=h.real)), h)
    with pytest.warns(UserWarning, match="as amplitudes are"):
        assert_array_equal(load_channels(folder.mat(H=abs(h))), abs(h))
    with pytest.warns(UserWarning, match="one antenna"):
        assert load_channels(folder.table(*h.reshape(-1, 1))).shape == (24, 1)
    assert_array_equal(load_channels(folder.mat(H=h, positions=h.real)), h)


def test_python_may_load_what_it_names_but_the_command_will_not_solve_it(folder, h):
    name = folder.mat(H=h, gain_db=decibels(h))
    with pytest.warns(UserWarning, match="dB"):
        assert_array_equal(load_channels(name, "gain_db"), decibels(h))
    with pytest.raises(InputError, match="dB"):
        folder.read(name, "--variable gain_db")
    assert_array_equal(folder.read(name, "--variable gain_db --imag none"), decibels(h))
    assert_array_equal(folder.read(folder.mat(W=h), "--variable W"), h)


@pytest.mark.parametrize("name", ["H", "G", "H_w", "H_10dB", "h_snr20", "channel_gain", "data", "Y"])
@pytest.mark.parametrize("part", [np.real, np.asarray])
def test_ordinary_names_speak_against_nothing(folder, h, name, part):
    assert_array_equal(load_channels(folder.mat(**{name: part(h)})), part(h))
