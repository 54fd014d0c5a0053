import json
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
from matlab import cell

from bfkit import InputError

NUMBERS, WORDS = [2, 0, 2, 11], ["north side", "süd", "north side", "x"]


@pytest.fixture(autouse=True)
def channels(stated):
    np.save("h.npy", np.eye(4) * 1j)


def written():
    (path,) = Path().glob("g.*")
    return path


def workbook(labels):
    book = openpyxl.Workbook()
    for row in [["user", "group"], *enumerate(labels)]:
        book.active.append(row)
    book.save("g.xlsx")


def hdf5(labels):
    with h5py.File("g.h5", "w") as file:
        file["groups"] = labels


def frame(labels):
    return pd.DataFrame({"group": labels})


def text(content):
    return Path("g.txt").write_text(content, encoding="utf-8")


WRITERS = {
    "column": lambda labels: text("\n".join(map(str, labels))),
    "row": lambda labels: text(";".join(map(str, labels))),
    "heading": lambda labels: frame(labels).to_csv("g.csv", index=False),
    "index": lambda labels: frame(labels).to_csv("g.csv"),
    "series": lambda labels: pd.Series(labels).to_csv("g.csv"),
    "no header": lambda labels: frame(labels).to_csv("g.csv", header=False),
    "among others": lambda labels: frame(labels).assign(x=1.5, y=2.5).to_csv("g.csv", encoding="utf-16"),
    "npy": lambda labels: np.save("g.npy", labels),
    "mat": lambda labels: scipy.io.savemat("g.mat", {"g": labels}),
    "cell": lambda labels: scipy.io.savemat("g.mat", {"g": np.array(labels, object)}, do_compression=True),
    "json": lambda labels: Path("g.json").write_text(json.dumps(labels)),
    "xlsx": workbook,
    "hdf5": hdf5,
}


@pytest.mark.parametrize("labels", [NUMBERS, WORDS])
@pytest.mark.parametrize("form", WRITERS)
def test_labels_from_each_kind_of_file(stated, form, labels):
    WRITERS[form](labels)
    assert stated(f"h.npy --groups {written()}").groups.tolist() == labels


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        *(
            (text, NUMBERS)
            for text in ("2,0,2.0,11", "[2,0,2,11]", "[2 0 2 11]", "(2, 0, 2, 11)", "[2;0;2;11]")
        ),
        *((text, ["a", "b", "7", "a"]) for text in ("a, b,7,a", "['a', 'b', '7', 'a']", "{'a' 'b' '7' 'a'}")),
        ("(a),(b),f(x),(a)", ["(a)", "(b)", "f(x)", "(a)"]),
    ],
)
def test_labels_from_a_list(stated, text, labels):
    assert stated(f'h.npy --groups "{text}"').groups.tolist() == labels


def test_labels_and_levels_from_the_channel_file(stated):
    scipy.io.savemat("h.mat", {"H": np.eye(4), "g": np.array(NUMBERS, float), "snr": [1.5, 2, 3, 4]})
    frame(WORDS).assign(snr=[1.5, 2, 3, 4], h0=1 + 1j).to_csv("h.csv")
    assert stated("h.mat --groups g").groups.tolist() == NUMBERS
    assert stated("h.npy --sites h.mat:g").sites.tolist() == NUMBERS
    assert stated("h.csv --groups group").groups.tolist() == WORDS
    for name in ("h.mat", "h.csv"):
        assert stated(f"{name} --target-db snr").target_db.tolist() == [1.5, 2, 3, 4]
        with pytest.raises(InputError, match="'other' is none of them"):
            stated(f"{name} --groups other")


def test_a_field_of_every_user(stated):
    users = np.array([(word, 3.0 + at) for at, word in enumerate(WORDS)], [("cell", object), ("snr", object)])
    scipy.io.savemat("g.mat", {"ue": users})
    problem = stated("h.npy --groups g.mat:ue(:).cell --target-db g.mat:ue(:).snr")
    assert (problem.groups.tolist(), problem.target_db.tolist()) == (WORDS, [3, 4, 5, 6])


@pytest.mark.parametrize(
    "write",
    [
        lambda: scipy.io.savemat("g.mat", {"members": cell([2.0], [4.0, 1.0, 3.0])}),
        lambda: scipy.io.savemat("g.mat", {"members": cell(cell(2), cell(4, 1, 3))}),
        lambda: scipy.io.savemat("g.mat", {"groups": cell({"users": [2]}, {"users": [[1], [3], [4]]})}),
        lambda: Path("g.json").write_text("[[1], [3, 0, 2]]"),
    ],
)
def test_lists_of_members(stated, capsys, write):
    write()
    assert stated(f"h.npy --groups {written()}").groups.tolist() == [2, 1, 2, 2]
    assert "the users in the first get the label 1" in capsys.readouterr().err


@pytest.mark.parametrize("text", ["[1,2,1,2]'", "c(1,2,1,2)", "np.array([1,2,1,2])", "[1,2,1,2", "1,2,1,2]"])
def test_pieces_of_code_are_no_labels(stated, text):
    with pytest.raises(InputError, match="unmatched bracket"):
        stated(f'h.npy --groups "{text}"')


def test_a_files_labels_may_have_brackets_unless_they_tear_a_pair(stated):
    text("a)\nb)\na)\nb)\n")
    assert stated("h.npy --groups g.txt").groups.tolist() == ["a)", "b)", "a)", "b)"]
    text("c(1,2,1,2)\n")
    with pytest.raises(InputError, match="unmatched bracket"):
        stated("h.npy --groups g.txt")


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda: text("user,group\n0,a\n1,\n2,b\n3,b\n"), "label 1 .* is missing"),
        (lambda: text("a\nNA\nb\nb\n"), "label 1 .* is missing"),
        (lambda: text("group\na\n\nb\nb\n"), r"one a user \(4\); got 3, so 1 is missing"),
        (lambda: np.save("g.npy", [0, 1, np.nan, 1]), "label 2 .* is missing"),
        (lambda: WRITERS["cell"](["a", "", "b", "b"]), "label 1 .* is missing"),
        (lambda: WRITERS["json"](["a", None, "b", "b"]), "label 1 .* is missing"),
        (lambda: workbook([1, 2, None, 2]), "label 2 .* is missing"),
        (lambda: np.save("g.npy", [0, 1, 0.5, 1]), "label 2 .* is 0.5"),
        (lambda: np.save("g.npy", np.eye(2)), "needs a vector"),
        (lambda: np.savez("g.npz", a=NUMBERS, b=NUMBERS), "g.npz:NAME"),
        (lambda: text("p,q\n5,1\n7,1\n5,2\n7,2\n"), "2 columns"),
        (lambda: np.save("g.npy", np.eye(2)[[0, 1, 1, 0]]), r"needs a vector.*argmax"),
        (lambda: scipy.io.savemat("g.mat", {"M": np.eye(2, dtype=bool)[[0, 1, 1, 0]]}), "argmax"),
        (lambda: text("user,news,sport\n0,1,0\n1,0,1\n2,0,1\n3,1,0\n"), "argmax"),
        (lambda: text("1,0\n0,1\n0,1\n1,0\n"), "argmax"),
        (lambda: text("1,4\n2,3\n"), "lists of members"),
        (lambda: text("group,members\nnews,0 3\nsport,1 2\n"), "lists of members"),
        (lambda: Path("g.json").write_text('{"news": [0, 3], "sport": [1, 2]}'), "lists of members"),
        (lambda: scipy.io.savemat("g.mat", {"g": cell([1, 2], [2, 3, 4])}), "user '2' has two values"),
        (lambda: scipy.io.savemat("g.mat", {"g": cell([1.0, 4.0], [2.0, 3.0, 4.0])}), "user '4' has two"),
        (lambda: scipy.io.savemat("g.mat", {"g": cell([1, 2], [3, 5])}), "not the 4 users"),
    ],
)
def test_bad_labels_are_refused_with_the_cause(stated, write, message):
    write()
    with pytest.raises(InputError, match=message):
        stated(f"h.npy --groups {written()}")


@pytest.mark.parametrize("text", ["[[1,4],[2,3]]", "{[1,4],[2,3]}", "[1,4],[2,3]", "[1 4],[2 3]"])
def test_lists_in_a_list_are_refused_with_their_conversion(stated, text):
    with pytest.raises(InputError, match="lists of members"):
        stated(f"h.npy --groups '{text}'")


@pytest.mark.parametrize(
    "content",
    [
        "-80\n-70\n-60\n-50.5\n",
        "-80,-70,-60,-50.5",
        "-80 -70 -60 -50.5",
        "-80;-70;-60;-50,5",
        "noise_dBm\n-80\n-70\n-60\n-50.5\n",
        "noise\n-80\n-70\n-60\n-50,5\n",
        "Run 3 of May\n\nthe noise power\n-80\n-70\n-60\n-50.5\n",
        "Run 3, May\nuser,floor\n1,-80\n2,-70\n3,-60\n4,-50.5\n",
        "Monday\nnoise\n-80\n-70\n-60\n-50.5\n",
        "user,rssi\n1,-80\n2,-70\n3,-60\n4,-50.5\nMean,-65\n",
        "user,floor\n,dBm\n1,-80\n2,-70\n3,-60\n4,-50.5\n",
        "0 -80\n1 -70\n2 -60\n3 -50.5\n",
        "a,-80\nb,-70\nc,-60\nd,-50.5\n",
        ",0,1,2,3\n0,-80,-70,-60,-50.5\n",
        "a,b,c,d\n-80,-70,-60,-50.5\n",
        '"x"\n"1",-80\n"2",-70\n"3",-60\n"4",-50.5\n',
        "n =\n\n   1.0e+01 *\n\n  -8.0000  -7.0000  -6.0000  -5.0500\n",
    ],
)
def test_levels_from_each_kind_of_text(stated, content):
    text(content)
    assert stated("h.npy --noise-dbm g.txt").noise_dbm.tolist() == [-80, -70, -60, -50.5]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("site,limit\nnorth,\neast,30\n", "the cell is empty"),
        ("site,limit\nnorth,unlimited\neast,30\n", "'unlimited' is not a number"),
        ("limit\nunlimited\n30\n", "is not a number"),
        ("limit\nno limit\n30\n", "is not a number"),
        ("power limit\nNA\n30\n", "is not a number"),
    ],
)
def test_a_bad_first_value_is_no_header(stated, content, message):
    text(content)
    with pytest.raises(InputError, match=message):
        stated("h.npy --sites north,north,east,east --limit-dbm g.txt")


def test_a_bare_column_of_decimal_commas_is_no_index_and_values(stated):
    text("3,5\n2,0\n-1,5\n0,5\n")
    with pytest.raises(InputError, match="not the 4 users"):
        stated("h.npy --target-db g.txt")
    Path("h.csv").write_text("1,5i\n2i\n3i\n4i\n")
    assert stated("h.csv --decimal , --target-db g.txt").target_db.tolist() == [3.5, 2, -1.5, 0.5]


@pytest.mark.parametrize(
    ("name", "value", "is_told"),
    [
        *((name, 2.0, True) for name in ("P_watt", "PmaxW", "p_max_w", "limit_Watts", "P [W]", "power (W)")),
        *((name, 2000.0, True) for name in ("P_mW", "limit_mw", "P (milliwatts)")),
        *((name, 2e6, True) for name in ("P_uW", "P (µW)", "P [\N{GREEK SMALL LETTER MU}W]", "microwatts")),
        ("P_nW", 2e9, True),
        ("P in pW", 2e12, True),
        ("max.mW", 2000.0, True),
        *((name, 33.0103, False) for name in ("PminW", "limit_NW", "tx_pw", "hall W limits")),
        *((name, 3.0103, True) for name in ("Pmax_dBW", "pmax_dbw", "P (dBW)")),
        *(
            (name, 33.0103, False)
            for name in ("P_dBm", "Pmax", "power", "pow", "limit_2W", "BW_limit", "low")
        ),
    ],
)
def test_a_name_that_gives_another_unit(stated, capsys, name, value, is_told):
    np.savez("g.npz", **{name: value})
    text(f"antenna,{name}\n" + "".join(f"{n},{value}\n" for n in range(4)))
    for source in (f"g.npz:{name}", f"g.txt:{name}", "g.txt"):
        assert stated(f"h.npy --limit-dbm '{source}'").limit_dbm == pytest.approx([33.0103] * 4, abs=1e-4)
        assert ("warning" in capsys.readouterr().err) == is_told


def test_other_places_that_give_a_unit(stated, capsys):
    with h5py.File("g.h5", "w") as file:
        file.create_dataset("sigma2", data=1e-11).attrs["units"] = "W"
        file["gamma_lin"], file["noise_w"] = 100, -80
    np.savetxt("noise_watts.txt", [1e-11])
    np.savetxt("g.txt", [1e-8], header="noise in mW")
    for source in ("g.h5:sigma2", "noise_watts.txt", "g.txt", "g.h5:noise_w"):
        assert stated(f"h.npy --noise-dbm {source}").noise_dbm == pytest.approx([-80] * 4)
        assert "warning" in capsys.readouterr().err
    assert stated("h.npy --target-db g.h5:gamma_lin").target_db == pytest.approx([20] * 4)


@pytest.mark.parametrize("mark", ["# ", ""])
@pytest.mark.parametrize(
    ("flag", "remark", "level"),
    [
        *(
            ("limit_dbm", remark, 100)
            for remark in ("after W. Yu", "as in W. Yu", "James Watt hall", "(W wing)")
        ),
        *(("limit_dbm", remark, 20) for remark in ("all in mW today", "Unit: mW", "P (mW) a port", "P_mW")),
        *(("target_db", remark, 100) for remark in ("linear array", "users in linear array", "by Lin Wu")),
        *(("target_db", remark, 20) for remark in ("SNR in linear scale", "SNR [linear] of all")),
    ],
)
def test_prose_gives_a_unit_only_where_it_marks_one(stated, mark, flag, remark, level):
    for heading in ("", "power\n"):
        text(f"{mark}{remark}\n{heading}" + "100\n" * 4)
        problem = stated(f"h.npy --{flag.replace('_', '-')} g.txt")
        assert getattr(problem, flag) == pytest.approx([level] * 4)


@pytest.mark.parametrize(
    ("stem", "level"), [("W_Yu", 100), ("watt_hall", 100), ("limits_0.5W", 100), ("p_w", 50), ("p (mW)", 20)]
)
def test_a_file_name_gives_a_unit_at_its_end(stated, capsys, stem, level):
    np.savetxt(f"{stem}.txt", [100])
    assert stated(f"h.npy --limit-dbm '{stem}.txt'").limit_dbm == pytest.approx([level] * 4)
    assert ("no known unit" in capsys.readouterr().err) == (level == 100)


@pytest.mark.parametrize("name", ["gamma_linear_array", "lin_array_snr"])
def test_linear_counts_only_at_the_end_of_a_name(stated, name):
    np.savez("g.npz", **{name: 100})
    assert stated(f"h.npy --target-db g.npz:{name}").target_db.tolist() == [100] * 4


def test_a_label_is_no_unit(stated):
    text("site\nW\nE\nW\nE\n")
    assert stated("h.npy --sites g.txt").sites.tolist() == ["W", "E", "W", "E"]


def test_a_column_of_units(stated):
    text("antenna,P,Unit\n3,1,W\n2,100,mW\n1,10,dBm\n0,5,\n")
    for source in ("g.txt", "g.txt:P"):
        assert stated(f"h.npy --limit-dbm {source}").limit_dbm == pytest.approx([5, 10, 20, 30])


@pytest.mark.parametrize("head", ["error (%)", "error_pct", "# in percent", "error\n[%]"])
def test_uncertainty_in_percent(stated, head):
    text(f"{head}\n0\n0.5\n5\n10\n")
    assert stated("h.npy --uncertainty g.txt").uncertainty == pytest.approx([0, 0.005, 0.05, 0.1])


@pytest.mark.parametrize(
    ("head", "is_told"),
    [
        *((head, True) for head in ("N0 (dBm/Hz)", "n0_dbm_per_hz", "# in dBm/Hz", "N0\ndBm/Hz")),
        *((head, False) for head in ("# from -174 dBm/Hz", "# for 2 bit/s/Hz")),
    ],
)
def test_a_density_is_no_power(stated, capsys, head, is_told):
    text(f"{head}\n" + "-174\n" * 4)
    assert stated("h.npy --noise-dbm g.txt").noise_dbm.tolist() == [-174] * 4
    assert ("bandwidth" in capsys.readouterr().err) == is_told


def test_noise_in_watts_is_told_once(run):
    np.save("h.npy", np.ones((3, 2, 2)) * 1j)
    result = run("solve h.npy --users-axis 1 --antennas-axis 2 --slice all --noise-dbm 1e-11")
    assert result.err.count("1e-11 W is -80 dBm") == 1


def test_infinity_is_no_limit(run):
    free = run("solve h.npy --json").json
    assert run("solve h.npy --limit-dbm inf --beams 2 --json").json["power_dbm"] == pytest.approx(
        free["power_dbm"]
    )
    some = run("solve h.npy --sites a,a,b,b --limit-dbm inf,50 --json").json
    assert [site["limit_dbm"] for site in some["sites"]] == [None, 50]
    assert "site 'b' (20 dBm)" in run("solve h.npy --sites a,a,b,b --limit-dbm inf,20").err
