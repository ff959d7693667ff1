import io
import zipfile

import openpyxl
import pytest

from gadus.errors import InputError
from gadus.readers import read_table, to_csv

ROWS = [["Year", 1, "2+"], [2001, 1.234, 5], [2002, None, "6"]]
EXPECTED = "year,1,2+\n2001,1.234,5\n2002,,6\n"


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def edited(data, old, new):
    result = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(data)) as source,
        zipfile.ZipFile(result, "w", zipfile.ZIP_DEFLATED) as target,
    ):
        parts = {name: source.read(name) for name in source.namelist()}
        assert any(old in part for part in parts.values())
        for name, part in parts.items():
            target.writestr(name, part.replace(old, new))
    return result.getvalue()


def test_the_table_is_found_among_notes_titles_and_margins(write):
    rows = [["Catch"], [], *([None, *row] for row in ROWS), [None, "Total", "=SUM(C4:C5)"]]
    table = read_table(write(workbook(About=[["From the logbooks"]], Catch=rows)))
    assert to_csv(table) == EXPECTED
    assert "'About'" in table.notes[0]


def test_several_tables_need_a_choice(write):
    path = write(workbook(Catch=ROWS, Survey=ROWS[:2]))
    with pytest.raises(InputError, match="'Catch', 'Survey'.*--sheet"):
        read_table(path)
    with pytest.raises(InputError, match="no sheet 'Weights'"):
        read_table(path, sheet="Weights")
    assert list(read_table(path, sheet="Survey").values.index) == [2001]


def test_the_decimal_mark_applies_only_to_text(write):
    assert to_csv(read_table(write(workbook(Catch=ROWS)), decimal=",")) == EXPECTED


def test_a_formula_needs_its_stored_value(write):
    data = workbook(Catch=[ROWS[0], [2001, "=2*3", 5]])
    with pytest.raises(InputError, match="year 2001, age 1: '=2.3' is a formula with no stored"):
        read_table(write(data))
    calculated = edited(data, b"<f>2*3</f>", b"<f>2*3</f><v>6</v>")
    assert read_table(write(calculated)).values.loc[2001, 1] == 6


def test_a_wrongly_stated_size_does_not_cut_the_table(write):
    data = edited(workbook(Catch=ROWS), b'ref="A1:C3"', b'ref="A1:B2"')
    assert to_csv(read_table(write(data))) == EXPECTED


def test_a_damaged_workbook_is_refused(write):
    data = workbook(Catch=ROWS)
    for damaged in (data[:500], edited(data, b"</sheetData>", b"")):
        with pytest.raises(InputError, match="damaged workbook"):
            read_table(write(damaged))


def test_the_size_limit_holds_once_unzipped(write):
    data = edited(workbook(Catch=ROWS), b"</workbook>", b" " * 20_000_000 + b"</workbook>")
    with pytest.raises(InputError, match="once unzipped"):
        read_table(write(data))
