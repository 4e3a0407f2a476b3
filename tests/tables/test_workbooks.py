"""An .xlsx workbook gives the table that pandas reads from it, and says what it leaves out."""

from datetime import datetime

import openpyxl
import pandas as pd
import pytest
from support import run_operator

from netfig.compiler.operator import StepError

FRAME = pd.DataFrame({"method": ["Größe, a", "b"], "loss": [0.1 + 0.2, 1e-7], "steps": [1200, 3]})


def read(folder, **options):
    table, ctx = run_operator("table", folder, path="t.xlsx", **options)
    return {name: list(cells) for name, cells in table.columns.items()}, [w.message for w in ctx.warnings]


def test_sheets(tmp_path):
    with pd.ExcelWriter(tmp_path / "t.xlsx") as book:
        FRAME.to_excel(book, sheet_name="First", index=False)
        FRAME[::-1].to_excel(book, sheet_name="Second", index=False)
    columns, (warning,) = read(tmp_path)
    assert columns == pd.read_excel(tmp_path / "t.xlsx").to_dict("list") and "only 'First'" in warning
    assert read(tmp_path, at="Second") == (pd.read_excel(tmp_path / "t.xlsx", "Second").to_dict("list"), [])
    with pytest.raises(StepError, match="no sheet 'Secnd'"):
        read(tmp_path, at="Secnd")


def test_a_sheet_as_people_lay_it_out(tmp_path):
    book = openpyxl.Workbook()
    rows = [["Results"], [], ["method", "day", "acc"], ["a", datetime(2024, 2, 1), 0.5], [None, None, "=1/4"]]
    for row in rows:
        book.active.append([None, *row])
    book.active.merge_cells("B4:B5")
    book.save(tmp_path / "t.xlsx")
    columns, (warning,) = read(tmp_path)
    assert columns == {"method": ["a", "a"], "day": ["2024-02-01", None], "acc": [0.5, None]}
    assert "formula in D5 has no stored result" in warning


def test_a_workbook_that_is_cut_short(tmp_path):
    FRAME.to_excel(tmp_path / "t.xlsx")
    (tmp_path / "t.xlsx").write_bytes((tmp_path / "t.xlsx").read_bytes()[:-30])
    with pytest.raises(StepError, match="damaged"):
        read(tmp_path)
