"""No table of groups, sites or levels may reach the wrong user or antenna."""

import json
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
from matlab import cell
from numpy.testing import assert_array_equal

from bfkit import InputError, load_channels

H = np.random.default_rng(5).normal(size=(4, 12)).round(4).view(complex)
NAMES, SHUFFLED = ["ada", "bo", "cy", "di"], [2, 0, 3, 1]
GROUPS, TARGETS = ["sport", "news", "news", "sport"], [3.5, 2.0, -1.5, 0.5]
SITES, LIMITS = ["north", "north", "east", "east", "west", "west"], {"north": 29.5, "east": 36.25, "west": 33}
BY_SORTED_SITE = [36.25, 29.5, 33]
COLUMNS = [f"h{n}" for n in range(6)]


def wide(names=NAMES, heading="user"):
    return pd.DataFrame(H, pd.Index(names, name=heading), COLUMNS)


def long(names=NAMES):
    links = [(names[k], n, z.real, z.imag) for (k, n), z in np.ndenumerate(H)]
    return pd.DataFrame(links, columns=["user", "antenna", "re", "im"])


def users(names=NAMES, heading="user"):
    return pd.DataFrame({heading: names, "group": GROUPS, "target": TARGETS}).iloc[SHUFFLED]


def coordinates():
    with h5py.File("h.h5", "w") as file:
        file["H"], file["user"] = H, NAMES
        file["H"].attrs["dims"] = ["user", "antenna"]


def parts_in_rows():
    rows = {
        f"{name}_{tag}": part(H[k])
        for k, name in enumerate(NAMES)
        for tag, part in (("re", np.real), ("im", np.imag))
    }
    pd.DataFrame(rows, COLUMNS).T.to_csv("h.csv", index_label="user")


CHANNELS = {
    "wide": lambda: wide().to_csv("h.csv"),
    "no heading": lambda: wide(heading=None).to_csv("h.csv"),
    "beside an index": lambda: wide().reset_index().to_csv("h.csv"),
    "turned": lambda: wide().T.to_csv("h.csv", index_label="antenna"),
    "long": lambda: long()[::-1].to_csv("h.csv", index=False),
    "parts in rows": parts_in_rows,
    "json": lambda: wide().map(str).to_json("h.json", orient="split"),
    "coordinates": coordinates,
}
TABLES = {
    "plain": lambda table: table.to_csv("u.csv", index=False),
    "with a fresh index": lambda table: table.reset_index(drop=True).to_csv("u.csv"),
    "german": lambda table: table.to_csv("u.csv", index=False, sep=";", decimal=",", encoding="utf-16"),
    "tabs": lambda table: table.iloc[:, ::-1].to_csv("u.csv", index=False, sep="\t", decimal=","),
    "spaces": lambda table: table.to_csv("u.csv", index=False, sep=" "),
    "upper case": lambda table: (
        table.rename(columns=str.upper).replace(NAMES, [n.upper() for n in NAMES]).to_csv("u.csv")
    ),
    "line breaks": lambda table: (
        table.assign(remark='a, "b"\n\nc').iloc[:, [0, 3, 1, 2]].to_csv("u.csv", index=False)
    ),
    "title": lambda table: Path("u.csv").write_text("Run 3\n\n" + table.to_csv(index=False)),
    "comment": lambda table: Path("u.csv").write_text("# " + table.to_csv(index=False)),
    "on its side": lambda table: table.T.to_csv("u.csv", header=False),
    "other heading": lambda table: table.rename(columns={"user": "Handset"}).to_csv("u.csv", index=False),
    "workbook": lambda table: table.to_excel("u.xlsx", index=False),
    "records": lambda table: table.to_json("u.json", orient="records"),
    "columns": lambda table: table.to_json("u.json"),
    "lists": lambda table: Path("u.json").write_text(json.dumps(table.to_dict("list"))),
}


def the(pattern):
    (path,) = Path().glob(pattern)
    return path


def check_users(stated):
    table = the("u.*")
    problem = stated(f"{the('h.*')} --groups {table}:group --target-db {table}:target")
    assert_array_equal(problem.h, H)
    assert (problem.groups.tolist(), problem.target_db.tolist()) == (GROUPS, TARGETS)


@pytest.mark.parametrize("channels", CHANNELS)
@pytest.mark.parametrize("table", TABLES)
def test_users_in_another_order(stated, channels, table):
    CHANNELS[channels]()
    TABLES[table](users())
    check_users(stated)


@pytest.mark.parametrize(
    ("own", "listed"),
    [
        (["UE01", "UE02", "UE03", "UE10"], ["ue 1", "ue_2", "Ue3", "ue10"]),
        (["ue7", "ue3", "ue12", "ue5"], [7, 3, 12, 5]),
        ([7, 3, 12, 5], [7.0, 3.0, 12.0, 5.0]),
        ([3, 1, 4, 2], [3, 1, 4, 2]),
        (["a", "A", "b", "B"], ["a", "A", "b", "B"]),
        (None, [0, 1, 2, 3]),
        (None, ["ue1", "ue2", "ue3", "ue4"]),
    ],
)
@pytest.mark.parametrize("heading", ["user", "ID"])
def test_other_spellings_of_the_names(stated, own, listed, heading):
    wide(own, heading).to_csv("h.csv") if own else np.save("h.npy", H)
    users(listed, heading).to_csv("u.csv", index=False)
    check_users(stated)


@pytest.mark.parametrize("channels", CHANNELS)
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.replace("bo", "bob"), "no entry for user 'bo', and there is no user 'bob'"),
        (lambda table: table[table.user != "cy"], "no entry for user 'cy'"),
        (lambda table: pd.concat([table, table[:1].assign(user="ed")]), "there is no user 'ed'"),
        (
            lambda table: pd.concat([table, table[:1].assign(target=9)]),
            "user 'cy' has two values, -1.5 and 9",
        ),
    ],
)
def test_a_name_on_one_side_only(stated, channels, change, message):
    CHANNELS[channels]()
    change(users()).reset_index(drop=True).to_csv("u.csv")
    with pytest.raises(InputError, match=message):
        stated(f"{the('h.*')} --target-db u.csv:target")


def test_channels_without_names_follow_the_first_table_with_a_warning(stated, capsys):
    np.save("h.npy", H)
    users().sort_index().to_csv("first.csv", index=False)
    users().to_csv("second.csv", index=False)
    problem = stated("h.npy --groups first.csv:group --target-db second.csv:target")
    assert (problem.groups.tolist(), problem.target_db.tolist()) == (GROUPS, TARGETS)
    assert capsys.readouterr().err.count("warning") == 1


def test_a_counter_on_either_side_names_no_one(stated, capsys):
    pd.DataFrame(H, columns=COLUMNS).to_csv("h.csv")
    users([1, 2, 3, 4]).sort_index().to_csv("u.csv", index=False)
    check_users(stated)
    wide().to_csv("h.csv")
    users().sort_index().drop(columns="user").to_csv("u.csv")
    check_users(stated)
    assert "warning" not in capsys.readouterr().err


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("heading", ["", "Unnamed: 0", "No.", "user"])
def test_a_counter_reorders_numbered_users_only_under_a_heading(stated, capsys, first, heading):
    wide([first + k for k in SHUFFLED]).to_csv("h.csv")
    pd.DataFrame({"target": TARGETS}, range(first, first + 4)).to_csv("u.csv", index_label=heading)
    order = SHUFFLED if heading in ("No.", "user") else range(4)
    assert stated("h.csv --target-db u.csv:target").target_db.tolist() == [TARGETS[k] for k in order]
    assert ("warning" in capsys.readouterr().err) == (heading != "user")


@pytest.mark.parametrize("channels", ["wide", "coordinates"])
def test_vectors_go_by_their_coordinates(stated, channels):
    CHANNELS[channels]()
    with h5py.File("u.h5", "w") as file:
        for run, table in (("runs/a", users()[::-1]), ("runs/b", users())):
            for name in table:
                file[f"{run}/{name}"] = table[name].tolist()
                file[f"{run}/{name}"].attrs["dims"] = ["user"]
    problem = stated(f"{the('h.*')} --groups u.h5:runs/b/group --target-db u.h5:runs/b/target")
    assert (problem.groups.tolist(), problem.target_db.tolist()) == (GROUPS, TARGETS)


def test_a_netcdf_vector_beside_its_coordinate_needs_no_name(stated):
    wide([7, 3, 12, 5]).to_csv("h.csv")
    with scipy.io.netcdf_file("u.nc", "w") as file:
        file.createDimension("user", 4)
        for name, kind in (("user", "i"), ("target", "d")):
            file.createVariable(name, kind, ["user"])[:] = users([7, 3, 12, 5])[name].to_numpy()
    assert stated("h.csv --target-db u.nc").target_db.tolist() == TARGETS


@pytest.mark.parametrize(
    "content",
    [
        "site,limit\nnorth,29.5\neast,36.25\nwest,33\n",
        "AP;P max\nWest;33\nNORTH;29,5\neast;36,25\n",
        "west,33\nnorth,29.5\neast,36.25\n",
        "north,east,west\n29.5,36.25,33\n",
        '{"north": 29.5, "east": 36.25, "west": 33}',
        ",tower,limit\n0,north,29.5\n1,east,36.25\n2,west,33\n",
        "29.5,29.5,36.25,36.25,33,33",
        "antenna,limit\n5,33\n4,33\n3,36.25\n2,36.25\n1,29.5\n0,29.5\n",
        "Antenna;SITE;limit_dbm\n"
        + "".join(f"{n};{s};{LIMITS[s]}\n".replace(".", ",") for n, s in enumerate(SITES)),
    ],
)
def test_limits_reach_their_sites(stated, content):
    np.save("h.npy", H)
    Path("limits.txt").write_text(content)
    problem = stated(f"h.npy --sites {','.join(SITES)} --limit-dbm limits.txt")
    assert problem.limit_dbm.tolist() == BY_SORTED_SITE


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "site,limit\nnorth,29.5\nsouth,36.25\nwest,33\n",
            "no entry for site 'east', and there is no site 'south'",
        ),
        ("site,limit\nnorth,29.5\n", "no entry for site 'east', 'west'"),
        ("29.5,29.5,36.25,36,33,33", "site 'east' has two values, 36.25 and 36"),
    ],
)
def test_limits_that_do_not_fit_the_sites(stated, content, message):
    np.save("h.npy", H)
    Path("limits.txt").write_text(content)
    with pytest.raises(InputError, match=message):
        stated(f"h.npy --sites {','.join(SITES)} --limit-dbm limits.txt")


@pytest.mark.parametrize("listed", [range(6), range(1, 7), COLUMNS, [f"ant{n}" for n in range(6)]])
def test_antennas_in_another_order(stated, listed):
    wide().to_csv("h.csv")
    pd.DataFrame({"antenna": listed, "site": SITES})[::-1].to_csv("a.csv", index=False)
    assert stated("h.csv --sites a.csv").sites.tolist() == SITES


@pytest.mark.parametrize("is_counted_in_sites", [False, True])
def test_a_long_tables_own_columns(stated, is_counted_in_sites):
    table = long().assign(group=np.repeat(GROUPS, 6), target=np.repeat(TARGETS, 6), site=SITES * 4)
    table = table.assign(
        limit=table.site.map(LIMITS), antenna=table.antenna % (2 if is_counted_in_sites else 6)
    )
    table.sample(frac=1, random_state=0).to_csv("h.csv", index=False)
    problem = stated("h.csv --groups group --target-db target --sites site --limit-dbm limit")
    found = [H[0].tolist().index(z) for z in problem.h[0]]
    assert sorted(found) == list(range(6))
    assert_array_equal(problem.h, H[:, found])
    assert problem.sites.tolist() == [SITES[n] for n in found]
    assert (problem.groups.tolist(), problem.target_db.tolist()) == (GROUPS, TARGETS)
    assert problem.limit_dbm.tolist() == BY_SORTED_SITE


@pytest.mark.parametrize(
    "content", ["2,7", "group,target\nsport,7\nnews,2\n", ",name,SNR\n0,Sport,7\n1,News,2\n"]
)
def test_one_target_a_group(stated, content):
    wide().to_csv("h.csv")
    Path("t.csv").write_text(content)
    assert stated(f"h.csv --groups {','.join(GROUPS)} --target-db t.csv").target_db.tolist() == [7, 2, 2, 7]


@pytest.mark.parametrize("targets", [TARGETS, [1, 1, 2, 2]])
@pytest.mark.parametrize("listed", [GROUPS, sorted(GROUPS)])
def test_a_row_for_each_user_is_that_users_whatever_its_group(stated, capsys, listed, targets):
    np.save("h.npy", H)
    pd.DataFrame({"group": listed, "target": targets}).to_csv("t.csv", index=False)
    assert stated(f"h.npy --groups {','.join(GROUPS)} --target-db t.csv:target").target_db.tolist() == targets
    assert ("warning" in capsys.readouterr().err) == (listed != GROUPS)
    assert stated("h.npy --groups t.csv:group --target-db t.csv:target").target_db.tolist() == targets


def test_targets_of_groups_of_one_go_by_name_too(stated):
    np.save("h.npy", H)
    Path("t.csv").write_text("group,target\nd,4\na,1\nc,3\nb,2\n")
    assert stated("h.npy --groups b,a,d,c --target-db t.csv").target_db.tolist() == [2, 1, 4, 3]


def test_a_column_of_one_sheet(stated):
    np.save("h.npy", H)
    with pd.ExcelWriter("book.xlsx") as book:
        pd.DataFrame({"antenna": range(6), "site": SITES}).to_excel(book, sheet_name="antennas", index=False)
        pd.DataFrame(LIMITS.items(), columns=["site", "limit"]).to_excel(
            book, sheet_name="sites", index=False
        )
    problem = stated("h.npy --sites book.xlsx:antennas.site --limit-dbm book.xlsx:sites")
    assert (problem.sites.tolist(), problem.limit_dbm.tolist()) == (SITES, BY_SORTED_SITE)


@pytest.mark.parametrize(
    ("variables", "flags", "groups"),
    [
        ({"H": H.reshape(2, 2, 6)}, "--users-axis 0,1 --groups axis:0", [0, 0, 1, 1]),
        ({"H": H.reshape(2, 2, 6).T}, "--users-axis 2,1 --antennas-axis 0 --groups axis:2", [0, 0, 1, 1]),
        ({"H": cell(H[:1], H[1:])}, "--variable H{:} --users-axis 0,1 --groups axis:0", [0, 1, 1, 1]),
        ({"H": cell(H[:3].T, H[3:].T)}, "--variable H{:} --users-axis 0,2 --groups axis:0", [0, 0, 0, 1]),
        ({"b": H[:3], "a": H[3:]}, "--variable b,a --users-axis 0,1 --groups axis:0", ["b", "b", "b", "a"]),
    ],
)
def test_channels_stored_by_group(stated, variables, flags, groups):
    scipy.io.savemat("h.mat", variables)
    problem = stated(f"h.mat {flags}")
    assert_array_equal(problem.h, H)
    assert problem.groups.tolist() == groups


def test_unequal_groups_are_never_padded(stated):
    scipy.io.savemat("h.mat", {"H": cell(H[:1], H[1:]), "G": cell(H[:, :2], H[:, 2:])})
    with pytest.raises(InputError, match=r"users_axis=\(0, 1\)"):
        load_channels("h.mat", "H{:}", users_axis=1, antennas_axis=2, slice=0)
    assert_array_equal(load_channels("h.mat", "H{:}", users_axis=(0, 1)), H)
    problem = stated("h.mat --variable G{:} --antennas-axis 0,2 --sites axis:0")
    assert_array_equal(problem.h, H)
    assert problem.sites.tolist() == [0, 0, 1, 1, 1, 1]


def test_names_that_count_from_0_take_a_table_that_counts_from_1(run):
    wide([f"ue{k}" for k in range(4)]).to_csv("h.csv")
    pd.DataFrame({"user": [1, 2, 3, 4], "target": TARGETS}).to_csv("users.csv", index=False)
    by_table = run("solve h.csv --target-db users.csv:target --json").json
    by_list = run(f"solve h.csv --target-db={','.join(map(str, TARGETS))} --json").json
    assert by_table["power_dbm"] == pytest.approx(by_list["power_dbm"])
