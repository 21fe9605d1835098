"""Tables as instruments, pandas and spreadsheets export them."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from chirp_fast.readers import read, read_recording

RNG = np.random.default_rng(1)
N = 60
Y, OTHER = RNG.normal(size=(2, N)).round(3)
T = (np.arange(N) - 20) * 1e-6
IMAGE = RNG.normal(size=(9, 12)).round(3)
ROWS, COLUMNS = (index.ravel() for index in np.indices(IMAGE.shape))


def rows(template, *series):
    return "".join(template.format(*cells) + "\n" for cells in zip(*series, strict=True))


@pytest.fixture
def load(tmp_path):
    def load(text, **options):
        path = tmp_path / "export.csv"
        path.write_text(text, encoding="utf-8")
        return read_recording(path, **options)

    return load


def beside(*settings):
    return [*settings, *[",,"] * (N - len(settings))]


def labview(x_columns, delimiter="\t"):
    head = f"LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nX_Columns\t{x_columns}\n"
    segment = (
        "\t\nChannels\t1\t\nSamples\t30\t\nDate\t2024/01/02\t\nTime\t10:00:00.5\t\n"
        "X_Dimension\tTime\t\nX0\t0.0000E+0\t\nDelta_X\t1.000000E-6\t\n***End_of_Header***\t\t\n"
        "X_Value\tVoltage\tComment\n"
    )
    template = "{0:.6f}\t{1:.6f}" if x_columns == "One" else "\t{1:.6f}"
    first = rows(template, T[:30], Y[:30]).replace("\n", "\ta remark\n", 1)
    text = f"{head}***End_of_Header***\t\n{segment}{first}{segment}{rows(template, T[30:], Y[30:])}"
    return text.replace("\t", delimiter)


TDS = beside("Record Length,6.0e+01,", "Sample Interval,1.0e-06,", ",,", "Horizontal Units,s,")
DPO = beside('"Record Length",60,"Points"', '"Sample Interval",1e-006,s', '"Trigger Time",0.2,s')
MEGAHERTZ = {
    "Keysight": "x-axis,1\nsecond,Volt\n" + rows("{:+E},{:+E}", T, Y),
    "Keysight channel 3": "x-axis,3\nsecond,Volt\n" + rows("{:+E},{:+E}", T, Y),
    "Infiniium": "Points:,60\nXInc:,1E-06\nXOrg:,-2E-05\nXUnits:,second\nData:,\n" + rows("{}", Y),
    "Tektronix TDS": rows("{},{:.12f},{:9.5f},", TDS, T, Y),
    "Tektronix DPO": rows("{},{:e},{}", DPO, T, Y),
    "Tektronix MSO": "Model,MSO54\n\nHorizontal Units,s\nSample Interval,1e-06\nRecord Length,60\n"
    "Label,\nTIME,CH1\n" + rows("{:e},{}", T, Y),
    "Rigol": "X,CH1,Start,Increment,\nSequence,Volt,-2.0e-05,1.000000e-06\n"
    + rows("{},{:e},", range(N), Y),
    "Rigol DS1000E": "X,CH1,\nSecond,Volt,\n" + rows("{:e},{:e},", T, Y),
    "Rigol DHO": "CH1V,t0 =-2.0e-05, tInc = 1.000000e-06,\n" + rows("{:e},,", Y),
    "LabVIEW": labview("One"),
    "LabVIEW without times": labview("No"),
    "LabVIEW with commas": labview("No", ","),
    "LabVIEW with decimal commas": labview("No").replace(".", ","),
    "a rate in a comment": "# Sample rate: 1 MHz\n" + rows("{}", Y),
    "an interval with a unit": "Sampling interval (us);1\nn;V\n" + rows("{};{}", range(N), Y),
    "comment": "# time (seconds) volts\n" + rows("{:e} {}", T, Y),
    "comment with commas": "# time (seconds), signal (V)\n# run 4\n" + rows("{:e} {}", T, Y),
    "comment of the time alone": "# time (seconds)\n" + rows("{:e},{}", T, Y),
    "units in cells": "time,U\n" + rows("{} us,{} V", range(N), Y),
    "units without a space": rows("{}µs,{}mV", range(N), Y),
    "units between spaces": rows("{} us {} V", range(N), Y),
    "changing prefixes": rows(
        "{},{}", [f"{n} us" if n < 1000 else f"{n / 1e3} ms" for n in range(970, 1030)], Y
    ),
    "an untidy first time": "t (us),y\n" + rows("{},{}", ["~0", *range(1, N)], Y),
    "an untidy later time": "t (us),y\n" + rows("{},{}", [0, 1, "2 us", *range(3, N)], Y),
    "nanoseconds": pd.Series(Y, pd.date_range("2024-01-01 23:00", periods=N, freq="us")).to_csv(),
    "a word for a first time": "t (us),y\n" + rows("{},{}", ["start", *range(1, N)], Y),
}


@pytest.mark.parametrize("kind", MEGAHERTZ)
def test_an_export_gives_its_samples_and_rate(load, kind):
    recording = load(MEGAHERTZ[kind])
    assert_array_equal(recording.values, Y)
    assert recording.sample_rate == pytest.approx(1e6, rel=1e-9)


@pytest.mark.parametrize(
    "text",
    [
        "x-axis,1,2\nsecond,Volt,Volt\n" + rows("{:+E},{:+E},{:+E}", T, OTHER, Y),
        "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,0,1e-06\n"
        + rows("{},{},{},", range(N), OTHER, Y),
    ],
)
def test_two_channels_are_on_offer(load, text):
    with pytest.raises(ValueError, match=r"2 columns of samples: 1 .*, 2 "):
        load(text)
    recording = load(text, select=2)
    assert_array_equal(recording.values, Y)
    assert recording.sample_rate == 1e6


def test_a_spectrum_has_no_sample_rate(load):
    text = "Horizontal Units,Hz\nSample Interval,5\nX,MATH\n" + rows("{},{}", range(0, 5 * N, 5), Y)
    assert load(text).sample_rate is None


@pytest.mark.parametrize(
    "spelling",
    [
        "%m/%d/%Y %H:%M:%S.%f",
        "%d/%m/%Y %H:%M:%S.%f",
        "%d.%m.%y %H:%M:%S.%f",
        "%m/%d/%Y %I:%M:%S.%f %p",
        "%d-%b-%Y %H:%M:%S.%f",
        "%Y/%m/%d %H:%M:%S:%f",
        "%Y-%m-%dT%H:%M:%S.%f+01:00",
        "%d/%m/%Y,%H:%M:%S.%f",
        "%H:%M:%S.%f",
        "%M:%S.%f",
    ],
)
@pytest.mark.parametrize("headed", [True, False])
def test_dates_across_midnight(load, spelling, headed):
    start = datetime.datetime(2024, 1, 2, 23, 59, 57)
    stamps = [(start + datetime.timedelta(seconds=n / 10)).strftime(spelling) for n in range(N)]
    header = "Date," * ("," in spelling) + "Time,V\n"
    recording = load(header * headed + rows("{},{}", stamps, Y))
    assert_array_equal(recording.values, Y)
    assert recording.sample_rate == pytest.approx(10)


@pytest.mark.parametrize("name", ["T (K)", "T_K", "T/°C", "T", "G (mS)"])
def test_a_temperature_is_no_time(load, name):
    recording = load(f"{name},R\n" + rows("{},{}", 300 - np.arange(N) / 2, Y))
    assert_array_equal(recording.values, Y)
    assert recording.sample_rate is None


def test_jitter_is_given_as_a_phase_error(load, tmp_path):
    strays = RNG.uniform(-0.2, 0.2, N)
    recording = load("t_s,y\n" + rows("{},{}", np.arange(N) + strays, Y))
    assert recording.jitter.rms == pytest.approx(strays.std(), rel=0.1)
    assert "phase error" in recording.notes[-1]
    assert recording.jitter.doubt(0.01) is None
    with pytest.warns(UserWarning, match="export.csv.*phase error"):
        read(tmp_path / "export.csv")


@pytest.mark.parametrize(("template", "select"), [("{1},{0}", 0), ("{0},{1},{1},{1},{1}", 2)])
def test_jitter_in_an_unnamed_column(load, template, select):
    times = np.arange(N) + 0.1 * (-1) ** np.arange(N)
    assert load(rows(template, times, Y), select=select).jitter.rms == pytest.approx(0.1, rel=0.01)


def test_rounding_is_noted_but_is_no_jitter(load):
    recording = load("t_s,y\n" + rows("{:.5f},{}", np.arange(N) / 44100, Y))
    assert recording.jitter is None and "rounding" in recording.notes[-1]


def test_times_that_start_again_are_not_even(load):
    text = "time,y\n" + rows("{},{}", np.arange(N) % 30, Y)
    assert_array_equal(load(text).times.values, np.arange(N) % 30)
    assert "repeat or run back" in load(text).notes[-1]
    assert load(text, select="y").jitter.largest > 1


EXACT = RNG.normal(size=N)
FRAMES = {
    "series": (pd.Series(EXACT).to_csv(index=False), EXACT),
    "formatted series": (pd.Series(Y).to_csv(index=False, float_format="%.4f"), Y),
    "complex series": (pd.Series(Y + 1j * OTHER).to_csv(index=False), Y + 1j * OTHER),
    "two columns": (pd.DataFrame(np.c_[np.arange(N) + 5, Y]).to_csv(index=False), Y),
    "coordinates": (pd.DataFrame(IMAGE, columns=5 + np.arange(12) / 2).to_csv(index=False), IMAGE),
    "rounded coordinates": (
        pd.DataFrame(IMAGE, columns=np.linspace(0, 1, 12).round(2)).to_csv(index=False),
        IMAGE,
    ),
    "both coordinates": (pd.DataFrame(IMAGE, np.arange(9) / 3, np.arange(12) / 7).to_csv(), IMAGE),
    "few coordinates": (
        pd.DataFrame(IMAGE[:, :4], columns=[40, 45, 50, 55]).to_csv(index=False),
        IMAGE[:, :4],
    ),
    "a number for a name": (pd.Series(EXACT, T, name=5).to_csv(), EXACT),
    "no first date": (
        pd.Series(Y, [pd.NaT, *pd.date_range("2024", periods=N - 1)]).to_csv(header=False),
        Y,
    ),
    "stacked": (pd.DataFrame(IMAGE).stack().to_csv(), IMAGE),
    "elapsed": (pd.Series(Y, pd.to_timedelta(np.arange(N), "ms"), name="y").to_csv(), Y),
}


@pytest.mark.parametrize("kind", FRAMES)
def test_what_pandas_writes(load, kind):
    text, expected = FRAMES[kind]
    assert_array_equal(load(text).values, expected)


@pytest.mark.parametrize("digits", [5, 15, 17])
def test_a_first_sample_of_zero_is_kept_with_a_note(load, digits):
    recording = load("0\n" + rows(f"{{:.{digits}g}}", EXACT))
    assert len(recording.values) == N + 1 and "--skip 1" in recording.notes[0]


SHUFFLED = RNG.permutation(IMAGE.size)
VALUES = IMAGE.ravel()
POINTS = {
    "named": "x,y,z\n" + rows("{},{},{}", COLUMNS, ROWS, VALUES),
    "unnamed": rows("{} {} {}", COLUMNS / 4, ROWS / 4, VALUES),
    "rows first": rows("{} {} {}", ROWS, COLUMNS, VALUES),
    "y upward": rows("{} {} {}", COLUMNS, 50 - ROWS, VALUES),
    "shuffled": "X (mm),Y (mm),h\n"
    + rows("{},{},{}", COLUMNS[SHUFFLED], ROWS[SHUFFLED], VALUES[SHUFFLED]),
    "with an index": pd.DataFrame({"x": COLUMNS, "y": ROWS, "value": VALUES}).to_csv(),
    "computed": rows("{},{},{}", COLUMNS / 10 + ROWS / 10 - ROWS / 10, ROWS / 10, VALUES),
    "in a plane": rows("{} {} 0 {}", COLUMNS, ROWS, VALUES),
    "a value and colours": "x,y,z,r,g,b\n" + rows("{0},{1},{2},{0},{1},9", COLUMNS, ROWS, VALUES),
    "colours": "X,Y,Red,Green,Blue\n" + rows("{0},{1},{2},{2},{2}", COLUMNS, ROWS, VALUES),
}


@pytest.mark.parametrize("kind", POINTS)
def test_a_row_for_each_pixel_is_an_image(load, kind):
    assert_array_equal(load(POINTS[kind]).values, IMAGE)


def test_points_with_holes_and_several_values(load):
    text = rows("{},{},{},{},{}", COLUMNS[1:], ROWS[1:], VALUES[1:], -VALUES[1:], VALUES[1:] / 2)
    expected = np.r_[np.nan, VALUES[1:]].reshape(IMAGE.shape)
    with pytest.raises(ValueError, match=r"3 values.*--select.*luma"):
        load(text)
    assert_array_equal(load(text, select=3).values, -expected)
    assert_allclose(load(text, channel="luma").values, expected * (0.299 - 0.587 + 0.057))


@pytest.mark.parametrize("mark", ["(nan+nanj)", "NaN+NaNi", "nan+0j"])
def test_complex_nan(load, mark):
    values = load(f"(1+2j)\n{mark}\n(3-1j)\n").values
    assert values[0] == 1 + 2j and np.isnan(values).tolist() == [False, True, False]


def test_workbooks(tmp_path):
    path, start = tmp_path / "book.xlsx", datetime.datetime(2024, 1, 2)
    book = openpyxl.Workbook()
    book.active.title = "About"
    book.active.append(["Bench two"])
    log = book.create_sheet("Log")
    for row in [["Run 7"], [], ["Time", "Volts"]]:
        log.append(row)
    for at, value in enumerate(Y):
        log.append([start + datetime.timedelta(seconds=at / 2), None if at == 5 else value])
    book.save(path)
    recording = read_recording(path)
    assert_array_equal(recording.values, np.where(np.arange(N) == 5, np.nan, Y))
    assert recording.sample_rate == 2
    with pd.ExcelWriter(path, mode="a") as writer:
        pd.DataFrame(IMAGE).to_excel(writer, sheet_name="Image")
        pd.Series(Y).to_excel(writer, sheet_name="Series", index=False)
    with pytest.raises(ValueError, match=r"3 sheets: Log, Image, Series.*--sheet"):
        read(path)
    for options in ({"sheet": "image"}, {"sheet": 2}, {"select": "Image"}):
        assert_array_equal(read(path, **options), IMAGE)
    assert "--skip 1" in read_recording(path, sheet="Series").notes[0]
    log["XFD1000000"] = 1
    book.save(path)
    with pytest.raises(ValueError, match="past the size limit"):
        read(path)


def test_numbers_stored_as_text_in_a_workbook(tmp_path):
    path = tmp_path / "book.xlsx"
    pd.DataFrame({"t": [0.5, 1, 1.5], "y": ["1,234", "-0,5", "3"]}).to_excel(path, index=False)
    assert read(path).tolist() == [1.234, -0.5, 3]
    pd.DataFrame({"y": ["1,234", "9,000", "3"]}).to_excel(path, index=False)
    with pytest.raises(ValueError, match="decimals or thousands"):
        read(path)
    assert read(path, decimal=".").tolist() == [1234, 9000, 3]


def test_the_channels_of_a_coarse_sensor_are_no_coordinates(load):
    counts = RNG.integers(-5, 5, (3, 300))
    assert_array_equal(load("x,y,z\n" + rows("{},{},{}", *counts), select="z").values, counts[2])


@pytest.mark.parametrize("header", ['{"gain": 3}\n', "P1\n"])
def test_a_header_that_begins_like_another_format(load, header):
    counts = RNG.integers(1, 99, N)
    assert_array_equal(load(header + rows("{}", counts)).values, counts)
