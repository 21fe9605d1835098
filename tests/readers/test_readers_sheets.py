"""Totals, errors, stray cells and time stamps in workbooks, and the like in text."""

import datetime
import re
import zipfile

import numpy as np
import openpyxl
import pytest
import xlwt
from numpy.testing import assert_array_equal
from openpyxl.styles import Font

from chirp_fast.readers import read, read_recording

RNG = np.random.default_rng(7)
Y = (2 + RNG.normal(size=60)).round(5)
TIMES = np.arange(60) / 1000
TIMED = [["time (s)", "volts"], *np.c_[TIMES, Y].tolist()]
ALONE = [["volts"], *Y[:, None].tolist()]


def sheet_of(rows):
    sheet = openpyxl.Workbook().active
    for row in rows:
        sheet.append(row)
    return sheet


def saved(folder, sheet):
    sheet.parent.save(folder / "a.xlsx")
    return folder / "a.xlsx"


def as_xlsx(folder, rows):
    return saved(folder, sheet_of(rows))


def as_csv(folder, rows):
    lines = (",".join("" if cell is None else str(cell) for cell in row) for row in rows)
    (folder / "a.csv").write_text("\n".join(lines))
    return folder / "a.csv"


@pytest.mark.parametrize("write", [as_xlsx, as_csv])
@pytest.mark.parametrize(
    "rows",
    [
        [*TIMED, [None, Y.sum()]],
        [*TIMED, [TIMES.sum(), Y.sum()]],
        [*TIMED, [None, Y.mean()], [None, Y.std(ddof=1)], [None, Y.max()], [None, 60]],
        [*ALONE, [round(Y.sum(), 1)]],
        [*ALONE, [], [round(Y.mean(), 6)]],
        [["site", "volts"], *(["north", value] for value in Y), ["Average", 2]],
    ],
    ids=["sum", "both summed", "several", "rounded", "set apart", "labelled"],
)
def test_totals_are_left_out(tmp_path, write, rows):
    recording = read_recording(write(tmp_path, rows))
    assert_array_equal(recording.values, Y)
    assert "totals" in " ".join(recording.notes)


def test_totals_around_an_image(tmp_path):
    image = RNG.integers(50, 255, (12, 15))
    table = np.c_[image, image.sum(axis=1)]
    path = as_csv(tmp_path, [*table, table.sum(axis=0)])
    assert_array_equal(read(path), image)
    assert read(path, select="all").shape == (13, 16)


@pytest.mark.parametrize(
    "signal",
    [
        5 + np.sin(np.linspace(0, 6 * np.pi, 61)),
        np.arange(30_000),
        np.r_[Y, 1e4],
        np.r_[Y, Y.max()],
    ],
    ids=["whole periods", "index", "spike", "clipped"],
)
def test_a_last_sample_that_is_no_total(tmp_path, signal):
    assert_array_equal(read(as_csv(tmp_path, signal[:, None])), signal)


def test_a_last_row_that_may_be_a_total_is_noted(tmp_path):
    counts = [[value] for value in (3, -2, 5, -4, 1, -3, 2, 4, -5, 1)]
    for rows in (counts, [*TIMED, [None, 1.5]]):
        assert "may be a total" in " ".join(read_recording(as_csv(tmp_path, rows)).notes)


@pytest.mark.parametrize("formula", ["=MAX(A2:A61)", "=SUBTOTAL(101,Table1[volts])"])
def test_a_formula_that_sums_up_its_column(tmp_path, formula):
    recording = read_recording(as_xlsx(tmp_path, [*ALONE, [formula]]))
    assert_array_equal(recording.values, Y)
    assert "row 62" in recording.notes[0]


@pytest.mark.parametrize("rows", [TIMED, ALONE, ALONE[1:]], ids=["timed", "alone", "unnamed"])
def test_errors_are_missing_samples(tmp_path, rows):
    sheet, expected = sheet_of(rows), Y.copy()
    for at, error in {0: "#DIV/0!", 20: "#N/A", 59: "#VALUE!"}.items():
        sheet.cell(len(rows) - 59 + at, len(rows[0]), error)
        expected[at] = np.nan
    assert_array_equal(read(saved(tmp_path, sheet)), expected)


def as_ods(folder, rows):
    odf = "urn:oasis:names:tc:opendocument:xmlns"
    spaces = " ".join(f'xmlns:{name}="{odf}:{name}:1.0"' for name in ("office", "table", "text"))
    spaces += (
        ' xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"'
    )
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    far = '<table:table-cell table:number-columns-repeated="16000"><text:p> </text:p>'
    body += f'<table:table-row table:number-rows-repeated="1000000">{far}</table:table-cell>'
    with zipfile.ZipFile(folder / "a.ods", "w") as archive:
        table = f'<table:table {spaces} table:name="a">{body}</table:table-row></table:table>'
        archive.writestr("content.xml", table)
    return folder / "a.ods"


def test_errors_and_times_in_an_opendocument_sheet(tmp_path):
    error = 'office:value-type="string" office:string-value="" calcext:value-type="error"'
    cells = [error, *(f'office:value-type="float" office:value="{value}"' for value in Y)]
    rows = [f"<table:table-cell {cell}/>" for cell in cells]
    assert_array_equal(read(as_ods(tmp_path, rows)), np.r_[np.nan, Y])
    for stamp in ('time-value="PT10H00M00.{:04}S"', 'date-value="2024-01-02T10:00:00.{:04}"'):
        timed = [f"<table:table-cell office:{stamp.format(n)}/>{row}" for n, row in enumerate(rows)]
        recording = read_recording(as_ods(tmp_path, timed))
        assert_array_equal(recording.values, np.r_[np.nan, Y])
        assert recording.sample_rate == pytest.approx(10_000)


def edited(path, *changes):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            for pattern, replacement in changes:
                content = re.sub(pattern, replacement, content)
            archive.writestr(name, content)
    return path


def test_a_formula_gives_the_value_saved_with_it(tmp_path):
    path = edited(
        as_xlsx(tmp_path, [*ALONE, ["=A2*2"], ["=1/0"], [1.5]]),
        (r"(A2\*2</f>)<v ?(/>|></v>)", r"\1<v>7.25</v>"),
        (r"><f>1/0</f><v ?(/>|></v>)", ' t="e"><f>1/0</f><v>#DIV/0!</v>'),
    )
    assert_array_equal(read(path), [*Y, 7.25, np.nan, 1.5])


STRICT = r"schemas.openxmlformats.org/(\w+ml|officeDocument)/2006", r"purl.oclc.org/ooxml/\1"


@pytest.mark.parametrize(
    "change", [STRICT, ("<fill>.*?</fill>", "<fill/>")], ids=["strict", "fill"]
)
def test_a_workbook_of_another_writer(tmp_path, change):
    assert_array_equal(read(edited(as_xlsx(tmp_path, TIMED), change)), Y)


def test_errors_in_an_xls_sheet(tmp_path):
    book, expected = xlwt.Workbook(), np.r_[np.nan, Y[:9], np.nan, Y[9:]]
    sheet = book.add_sheet("a")
    for at, value in enumerate(expected):
        if np.isnan(value):
            sheet.row(at).set_cell_error(0, "#DIV/0!")
        else:
            sheet.write(at, 0, value)
    book.save(tmp_path / "a.xls")
    assert_array_equal(read(tmp_path / "a.xls"), expected)


def test_cells_far_from_the_table(tmp_path):
    sheet = sheet_of(TIMED)
    sheet["XFD1048576"], sheet["ZZ900000"].font = " ", Font(bold=True)
    assert_array_equal(read(saved(tmp_path, sheet)), Y)
    sheet["XFD5000"] = "x"
    with pytest.raises(ValueError, match="reaches to row 5000 and column 16384"):
        read(saved(tmp_path, sheet))


@pytest.mark.parametrize("rate", [800, 1000, 3000, 20_000])
@pytest.mark.parametrize("kind", ["date", "clock", "elapsed"])
def test_time_stamps_keep_their_microseconds(tmp_path, rate, kind):
    steps = [datetime.timedelta(seconds=59.99 + at / rate) for at in range(60)]
    dates = [datetime.datetime(2024, 1, 2, 10) + step for step in steps]
    times = {"date": dates, "clock": [date.time() for date in dates], "elapsed": steps}[kind]
    recording = read_recording(as_xlsx(tmp_path, [["time", "volts"], *zip(times, Y, strict=True)]))
    assert_array_equal(recording.values, Y)
    assert recording.sample_rate == pytest.approx(rate, rel=1e-4 if rate == 3000 else 1e-9)


NAMES = "mjd mag err flux ra dec chi sky zp fwhm"


@pytest.mark.parametrize(
    ("header", "listed"),
    [
        (f"# {NAMES}\n# ------\n", "9 columns of samples: 1 ..mag"),
        (f"# ======\n# {NAMES}\n#\n# Night 2 of 3\n", "9 columns of samples: 1 ..mag"),
        (f"{NAMES}\n{'--- ' * 10}\n", "9 columns of samples: 1 ..mag"),
        (
            "".join(f"# {at} {name}\n" for at, name in enumerate(NAMES.split())),
            "10 columns of samples: 0, 1",
        ),
    ],
    ids=["rule", "remark", "no comment", "a line each"],
)
def test_a_catalogue_is_no_image(tmp_path, header, listed):
    table = np.c_[58000 + RNG.exponential(size=40).cumsum(), RNG.normal(size=(40, 9))]
    np.savetxt(tmp_path / "a.txt", table, "%.4f", header=header.rstrip(), comments="")
    with pytest.raises(ValueError, match=listed):
        read(tmp_path / "a.txt")
