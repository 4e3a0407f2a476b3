"""A column keeps the type that its author meant, or the reader says that it cannot tell."""

import sqlite3
from pathlib import PureWindowsPath

import pytest
from support import run_operator

from netfig.compiler.operator import StepError
from netfig.compiler.sources.database import address_of


def column(folder, cells, mark=",", **options):
    (folder / "t.csv").write_text(f"name{mark}x\n" + "".join(f"row{mark}{cell}\n" for cell in cells))
    return list(run_operator("table", folder, path="t.csv", **options)[0].columns["x"])


@pytest.mark.parametrize("cells", [["7e9911", "42"], ["31e0042", "1234567"], ["12e345"]])
def test_commit_ids_stay_text(tmp_path, cells):
    assert column(tmp_path, cells) == cells


def test_powers_of_ten_stay_numbers(tmp_path):
    assert column(tmp_path, ["1e5", "3e21", "200"]) == [1e5, 3e21, 200]


def test_a_point_among_whole_numbers_in_a_file_with_semicolons(tmp_path):
    with pytest.raises(StepError, match=r"2400 or 2\.400"):
        column(tmp_path, ["8", "2.400"], ";")
    assert column(tmp_path, ["8", "2.400"], ";", decimal=",") == [8, 2400]
    assert column(tmp_path, ["8", "2.400", "0.5"], ";") == [8, 2.4, 0.5]
    assert column(tmp_path, ["8", "2.400"]) == [8, 2.4]


def test_sqlite_takes_the_address_of_a_windows_share():
    address = address_of(PureWindowsPath(r"\\host\share\my 100%.db"))
    assert address == "file:////host/share/my%20100%25.db"
    with pytest.raises(sqlite3.OperationalError, match="unable to open"):
        sqlite3.connect(f"{address}?mode=ro", uri=True)
