"""Text tables as people save them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from chirp_fast import limits
from chirp_fast.readers import common, read_recording

RNG = np.random.default_rng(0)
SIGNAL = RNG.normal(size=24).round(3)
OTHER = RNG.normal(size=24).round(3)
IMAGE = RNG.normal(size=(9, 10)).round(3)
TIMES = np.arange(24) / 1000


def table(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def columns(*series, delimiter=","):
    return table(zip(*series, strict=True), delimiter)


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_recording(path, **options)

    return load


SPELLINGS = {
    "plain": lambda text: text,
    "utf-8 mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "cp1252": lambda text: ("Größe bei 20 °C\n" + text).encode("cp1252"),
    "shift-jis": lambda text: ("測定\n" + text).encode("shift_jis"),
    "utf-16 with signs": lambda text: ("Größe bei 20 °C\n" + text).encode("utf-16-le"),
    "windows ends": lambda text: text.replace("\n", "\r\n"),
    "mac ends": lambda text: text.replace("\n", "\r"),
    "doubled ends": lambda text: text.replace("\n", "\r\r\n"),
    "no last end": str.rstrip,
    "tabs": lambda text: text.replace(",", "\t"),
    "spaces": lambda text: text.replace(",", "   "),
    "padded": lambda text: text.replace(",", " , "),
    "semicolons": lambda text: text.replace(",", ";").replace(".", ","),
    "spaces and decimal commas": lambda text: text.replace(",", " ").replace(".", ","),
    "quoted decimal commas": lambda text: table(
        [f'"{cell.replace(".", ",")}"' for cell in line.split(",")] for line in text.splitlines()
    ),
    "trailing delimiter": lambda text: text.replace("\n", ",\n"),
    "title": lambda text: "Run 7, bench 2\n\n" + text,
    "comments": lambda text: "# made on day 3\n" + text + "% the end\n",
    "footer": lambda text: text + "\nExported by the scope\n",
    "outer blank lines": lambda text: "\n\n" + text + "\n\n",
    "typographic minus": lambda text: text.replace("-", "\u2212"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(
    ("text", "expected", "rate"),
    [
        (table(IMAGE), IMAGE, None),
        (columns(SIGNAL), SIGNAL, None),
        (columns(TIMES, SIGNAL), SIGNAL, None),
        ("time (s),volts\n" + columns(TIMES, SIGNAL), SIGNAL, 1000),
    ],
    ids=["image", "column", "two columns", "header"],
)
def test_every_spelling_gives_the_clean_result(load, spelling, text, expected, rate):
    recording = load(SPELLINGS[spelling](text))
    assert_array_equal(recording.values, expected, strict=True)
    assert recording.sample_rate == rate


NUMBERED = [[at, *row] for at, row in enumerate(IMAGE)]
STAMPS = [f"2024-01-02T10:00:{at / 2:06.3f}" for at in range(24)]
LAYOUTS = {
    "row": (table([SIGNAL]), SIGNAL, None),
    "rows of time and value": (table([TIMES, SIGNAL]), SIGNAL, None),
    "index": (columns(range(1, 25), SIGNAL), SIGNAL, None),
    "index last": (columns(SIGNAL, range(24)), SIGNAL, None),
    "index and time": ("n,t_ms,y\n" + columns(range(24), TIMES, SIGNAL), SIGNAL, 1e6),
    "units row": ("Time,CH1\nµs,V\n" + columns(range(24), SIGNAL), SIGNAL, 1e6),
    "settings": ("Rate,1000\nPoints,24\n" + columns(TIMES, SIGNAL), SIGNAL, None),
    "savetxt header": ("# t/s y\n" + columns(TIMES, SIGNAL, delimiter=" "), SIGNAL, 1000),
    "dates and labels": (columns(STAMPS, ["north"] * 24, SIGNAL), SIGNAL, 2),
    "backwards": ("t (s),y\n" + columns(TIMES[::-1], SIGNAL[::-1]), SIGNAL, 1000),
    "pandas series": (",0\n" + columns(range(24), SIGNAL), SIGNAL, None),
    "pandas columns": ("0,1\n" + columns(TIMES, SIGNAL), SIGNAL, None),
    "pandas frame": (table([["", *range(10)], *NUMBERED]), IMAGE, None),
    "pandas frame without index": (table([range(10), *IMAGE]), IMAGE, None),
    "coordinates": (table([["y/x", *np.arange(10) / 4], *NUMBERED]), IMAGE, None),
    "R matrix": (table([[f'"V{at}"' for at in range(10)], *NUMBERED], " "), IMAGE, None),
    "numbered rows": (table(NUMBERED), IMAGE, None),
    "a ramp": (table(np.arange(20).reshape(4, 5)), np.arange(20).reshape(4, 5), None),
    "complex": (columns(SIGNAL + 1j * OTHER), SIGNAL + 1j * OTHER, None),
    "named I and Q": ("t,I,Q\n" + columns(TIMES, SIGNAL, OTHER), SIGNAL + 1j * OTHER, None),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(load, layout):
    text, expected, rate = LAYOUTS[layout]
    recording = load(text)
    assert_array_equal(recording.values, expected)
    assert recording.sample_rate == rate


def test_a_dropped_index_is_noted(load):
    assert "Column 0 is a time or an index" in load(table(NUMBERED)).notes[0]
    assert load(table(NUMBERED), select="all").values.shape == (9, 11)
    assert load(table(IMAGE)).notes == ()


@pytest.mark.parametrize("mark", ["", "NaN", "#N/A", "NA", "#DIV/0!", "#¡VALOR!", "Err:502"])
@pytest.mark.parametrize("at", [0, 5, 23])
def test_empty_cells_are_missing_samples(load, mark, at):
    cells = [mark if place == at else value for place, value in enumerate(SIGNAL)]
    expected = np.where(np.arange(24) == at, np.nan, SIGNAL)
    assert_array_equal(load("t,y\n" + columns(TIMES, cells)).values, expected)
    assert_array_equal(load(columns(cells, OTHER, OTHER, OTHER)).values[:, 0], expected)


def test_an_image_keeps_its_border_of_nan(load):
    framed = np.pad(IMAGE, ((150, 1), (150, 150)), constant_values=np.nan)
    assert_array_equal(load(table(framed)).values, framed, strict=True)


def test_absent_rows_keep_their_place(load):
    recording = load("t_s,y\n" + columns(np.delete(TIMES, [4, 5]), np.delete(SIGNAL, [4, 5])))
    assert np.flatnonzero(np.isnan(recording.values)).tolist() == [4, 5]
    assert_array_equal(recording.values[6:], SIGNAL[6:])
    assert recording.sample_rate == 1000


def test_rounded_times_give_the_rate(load):
    times = (np.arange(2400) / 44100).round(5)
    recording = load("t_s,y\n" + columns(times, np.tile(SIGNAL, 100)))
    assert recording.values.shape == (2400,)
    assert recording.sample_rate == pytest.approx(44100, rel=1e-5)


THREE = "time (s),left,right\n" + columns(TIMES, SIGNAL, OTHER)
CHANNELS = "t,a,b,c,d\n" + columns(TIMES, SIGNAL, OTHER, -SIGNAL, -OTHER)
GAP = "1.5\n2.5\n\n0.5\n3.5\n"


@pytest.mark.parametrize(
    ("text", "message", "options", "expected"),
    [
        ("12,5\n3,25\n7,5\n", "line 1.*--decimal", {"decimal": ","}, [12.5, 3.25, 7.5]),
        ("12,5\n3,25\n7,5\n", "--delimiter", {"delimiter": ",", "select": 1}, [5, 25, 5]),
        ("0;1,234\n1;2,500\n2;999\n", "thousands", {"decimal": "."}, [1234, 2500, 999]),
        (GAP, "line 3.*--blanks", {"blanks": "missing"}, [1.5, 2.5, np.nan, 0.5, 3.5]),
        (GAP, "line 3.*--blanks", {"blanks": "ignore"}, [1.5, 2.5, 0.5, 3.5]),
        (THREE, "'left'.*'right'.*--select", {"select": "Right"}, OTHER),
        (THREE, "--channel iq", {"channel": "iq"}, SIGNAL + 1j * OTHER),
        (CHANNELS, "--select", {"select": "-1"}, -OTHER),
        (CHANNELS, "'1:'", {"select": "1:"}, np.c_[SIGNAL, OTHER, -SIGNAL, -OTHER]),
        (CHANNELS, "--select", {"select": "b,a", "channel": "iq"}, OTHER + 1j * SIGNAL),
        ("9 10 255\n" + table(IMAGE, " "), "line 1 has 3 cells.*--skip", {"skip": "1"}, IMAGE),
        (columns(range(24), ["low"] * 24), "only column.*index", {"select": 0}, range(24)),
    ],
)
def test_an_ambiguous_table_names_the_option_that_settles_it(
    load, text, message, options, expected
):
    with pytest.raises(ValueError, match=f"table.csv: .*{message}"):
        load(text)
    assert_array_equal(load(text, **options).values, expected)


def test_names_in_a_code_page(load):
    content = ("время,ток,напряжение\n" + columns(TIMES, SIGNAL, OTHER)).encode("cp1251")
    with pytest.raises(ValueError, match="--encoding"):
        load(content, select="ток")
    assert_array_equal(load(content, select="ток", encoding="cp1251").values, SIGNAL)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table(IMAGE)[:-20], "line 9 has .* truncated"),
        ("1.5\n2.5\noops\n0.5\n3.5\n", "line 3: 'oops' is not a number"),
        ("x" + table(IMAGE), "line 1: 'x.*' is not a number"),
        ("time,volts\n", "no table of numbers"),
        (" \n\n", "no table of numbers"),
        (bytes(range(256)), "neither text nor"),
    ],
)
def test_bad_tables(load, text, message):
    with pytest.raises(ValueError, match=message):
        load(text)


def test_other_spellings_of_numbers(load):
    text = "1.5D+01\n(2.5)\n3.5-\n1'234.5\n+4e-1\n"
    assert load(text).values.tolist() == [15, -2.5, -3.5, 1234.5, 0.4]


def test_a_table_longer_than_the_lines_that_are_judged(load):
    signal = np.tile(SIGNAL, 1500)
    assert_array_equal(load(columns(range(len(signal)), signal)).values, signal)


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("every", [1, 4999])
def test_line_breaks_in_quoted_cells(load, delimiter, every):
    signal = np.tile(SIGNAL, 300)
    notes = ['5" pier' if n % every else '"""North"" pier\n\n2,5"' for n in range(len(signal))]
    header = delimiter.join(['"time\n(ms)"', "note", "volts\n"])
    recording = load(header + columns(range(len(signal)), notes, signal, delimiter=delimiter))
    assert_array_equal(recording.values, signal)
    assert recording.sample_rate == 1000


def test_a_stray_quotation_mark_swallows_no_rows(load):
    assert_array_equal(load('"Run 7\n' + columns(TIMES, SIGNAL)).values, SIGNAL)


@pytest.mark.parametrize("template", ["{0},{1}", "{2},{1}", "north,{0},{1},", "{0} {1}"])
def test_odd_rows_deep_in_a_long_table(load, template):
    signal, stamps = np.tile(SIGNAL, 1000), np.datetime64("2024-01-02", "ms") + np.arange(24_000)
    lines = [template.format(n / 1000, y, stamps[n]) for n, y in enumerate(signal)]
    lines[9000], signal[9000] = template.format(9.0, "#DIV/0!", stamps[9000]), np.nan
    lines[15_000], signal[15_000] = "# " + lines[15_000], np.nan
    assert_array_equal(load("\n".join([*lines, "", "The end"])).values, signal)
    lines[20_000] = template.format(20.0, "oops", stamps[20_000])
    with pytest.raises(ValueError, match="line 20001: 'oops'"):
        load("\n".join(lines))


def test_size_limits(load, monkeypatch):
    monkeypatch.setattr(limits, "MAX_SAMPLES", 89)
    with pytest.raises(ValueError, match="size limit of 89 samples"):
        load(table(IMAGE))
    monkeypatch.setattr(common, "MAX_TEXT_BYTES", 50)
    with pytest.raises(ValueError, match="size limit of 50 for text"):
        load(table(IMAGE))


@settings(max_examples=300)
@given(st.lists(st.sampled_from([*'0123,,;\t \n\n\n.-"#e(i', "nan", "1.5", "t", "\n1,2\n"])))
def test_any_text_is_read_or_refused_with_a_reason(tmp_path_factory, pieces):
    path = tmp_path_factory.getbasetemp() / "any.txt"
    path.write_text("".join(pieces))
    try:
        assert read_recording(path).values.ndim in (1, 2)
    except ValueError as error:
        assert error.__cause__ is None
        assert str(error).startswith(str(path))


def test_the_bat_call(measurements):
    assert_array_equal(
        read_recording(measurements / "bat.asc").values, np.loadtxt(measurements / "bat.asc")
    )
