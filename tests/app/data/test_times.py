"""Dates, clock times, durations and encodings in tables, and units of time in NetCDF."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from roughwave.data.files import read_file
from roughwave.data.matrix import Choices
from tests.app.data.record import GRID, LONG, WIDE, T, U, X, theta

STEPS = np.arange(len(T))
HOUR, DAY = 3600, 86400


def dates(spelling, step, start="2024-02-28 22:00"):
    return list((pd.Timestamp(start) + pd.to_timedelta(step * STEPS, "s")).strftime(spelling))


def save(times, step, layout="wide", name="time", **options):
    """The positions are two steps apart, as in the record."""
    frame = pd.DataFrame(U, pd.Index(times, name=name), pd.Index(0.5 + 2 * step * np.arange(31)))
    frame = frame.rename_axis(columns="x")
    if layout == "wide":
        frame.to_csv("f", **options)
    elif layout == "turned":
        frame.T.to_csv("f", **options)
    else:
        frame.T.stack().rename("u").reset_index().to_csv("f", index=False, **options)


CLEAR = {
    "day first": (dates("%d/%m/%Y %H:%M", HOUR, "2024-03-01 12:00"), HOUR),
    "month first": (dates("%m/%d/%Y %H:%M", HOUR, "2024-03-01 12:00"), HOUR),
    "day first, past the 12th": (dates("%d.%m.%Y", DAY), DAY),
    "short years": (dates("%d/%m/%y %H:%M:%S", HOUR), HOUR),
    "one day": (dates("%d/%m/%Y %H:%M", 60, "2024-03-01"), 60),
    "twelve hours": (dates("%m/%d/%Y %I:%M %p", HOUR), HOUR),
    "ISO dates": (dates("%Y-%m-%d", DAY), DAY),
    "ISO with a zone": (dates("%Y-%m-%dT%H:%M:%S+01:00", HOUR), HOUR),
    "named months": (dates("%d %b %Y %H:%M", HOUR), HOUR),
    "MATLAB": (dates("%d-%b-%Y %H:%M:%S", HOUR), HOUR),
    "midnight as a date": ([t.removesuffix(" 00:00") for t in dates("%Y-%m-%d %H:%M", HOUR)], HOUR),
    "a clock": (dates("%H:%M:%S", 1), 1),
    "AM and PM": (dates("%I:%M %p", 60, "2024-03-01 11:50"), 60),
    "decimal comma": (dates("%H:%M:%S,%f", 0.5), 0.5),
    "tenths on a stopwatch": ([f"00:{n / 2:04.1f}" for n in STEPS], 0.5),
    "hours past 24": ([f"{2 * n}:00:00" for n in STEPS], 2 * HOUR),
    "pandas' durations": ([str(pd.Timedelta(hours=2 * n)) for n in STEPS], 2 * HOUR),
    "whole days": ([f"{n} days" for n in STEPS], DAY),
    "Python's durations": ([str(pd.Timedelta(hours=n).to_pytimedelta()) for n in STEPS], HOUR),
}


@pytest.mark.parametrize(("layout", "sep"), [("wide", ","), ("points", "\t"), ("turned", ";")])
@pytest.mark.parametrize(("times", "step"), CLEAR.values(), ids=CLEAR)
def test_times_with_one_even_reading_are_read(run, times, step, layout, sep):
    save(times, step, layout, sep=sep)
    found = run()
    assert (found["dt"], found["theta"]) == (pytest.approx(step), theta(U, step, 2 * step))


@pytest.mark.parametrize("name", ["", "date", "Zeit"])
@pytest.mark.parametrize("layout", ["wide", "points"])
def test_dates_need_no_name_of_a_time(run, name, layout):
    save(dates("%d.%m.%Y", DAY), DAY, layout, name, sep=";", decimal=",")
    assert run("--dx 172800")["theta"] == theta(U, DAY, 2 * DAY)


@pytest.mark.parametrize("sep", [",", " "])
def test_a_date_and_its_time_of_day_may_be_two_columns(run, sep):
    times = dates(f"%d/%m/%Y{sep}%H:%M", HOUR)
    rows = (sep.join([time, *map(str, row)]) for time, row in zip(times, U, strict=True))
    Path("f").write_text("\n".join(rows))
    assert run("--dx 7200")["theta"] == theta(U, HOUR, 2 * HOUR)


@pytest.mark.parametrize("days", ["2024-03-01", dates("%Y-%m-%d", DAY)], ids=["one", "many"])
def test_dates_beside_a_column_of_times_are_labels(run, days):
    frame = WIDE.reset_index()
    frame.insert(0, "date", days)
    frame.set_axis(["date", "t", *(f"u{j}" for j in range(31))], axis=1).to_csv("f", index=False)
    assert run("--dx 1/48")["theta"] == theta(U)


OPEN = {
    "stopwatch": ([f"00:{n:02}" for n in STEPS], ["1", "60"]),
    "short years": ([f"{n + 1:02}/03/24" for n in STEPS], ["86400", "31557600"]),
}


@pytest.mark.parametrize("layout", ["wide", "points", "turned"])
@pytest.mark.parametrize(("times", "steps"), OPEN.values(), ids=OPEN)
def test_an_ambiguous_step_is_named_and_each_way_out_works(run, times, steps, layout):
    for step in map(int, steps):
        save(times, step, layout)
        said = run()
        assert "ambiguous" in said
        assert re.findall(r"--dt (\d+) if", said) == steps
        found = run(f"--dt {step}")
        assert (found["theta"], found["warnings"]) == (theta(U, step, 2 * step), [])


def test_twelve_days_could_be_twelve_months(run):
    pd.DataFrame(U[:12], [f"{day:02}/03/2024" for day in range(1, 13)], X).to_csv("f")
    assert re.search("--dt 86400 if the day comes first, or .* if the month comes first", run())


def test_a_gap_or_a_bad_date_is_refused_with_its_place(run):
    times = dates("%d/%m/%Y %H:%M", HOUR)
    save([*times[:-1], "01/03/2024 02:00"], HOUR)
    assert "unevenly spaced: it goes from 82800 to 100800" in run()
    save([*times[:5], "31/02/2024 03:00", *times[6:]], HOUR)
    assert "row 7, column 1: '31/02/2024 03:00'" in run()


def test_times_are_never_taken_for_values(run):
    frame = pd.DataFrame(U)
    frame.insert(5, "when", dates("%H:%M:%S", 1))
    frame.to_csv("f", index=False, header=False)
    assert "column 6: these are times" in run("--dt 1 --dx 2")


def test_pandas_is_not_imported_for_a_table_of_numbers(tmp_path):
    WIDE.to_csv(path := tmp_path / "f")
    code = (
        "import sys; from roughwave.cli import main;"
        "sys.exit(main(['estimate', sys.argv[1], '--F', '1']) or 'pandas' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code, path]).returncode == 0


@pytest.mark.parametrize(
    "units", ["hr", "d", "hrs since 2020-01-01", "d since 1970-1-1", "Seconds", "mins", "yr"]
)
def test_a_cf_unit_of_time_shows_the_axis_of_time(run, units):
    axes = {"a": ("a", X), "b": ("b", T, {"units": units})}
    xr.Dataset({"u": (("a", "b"), U.T)}, axes).to_netcdf("f")
    found = run()
    assert (found["dt"], found["theta"]) == (pytest.approx(GRID.dt), theta(U))


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("unit", ["µm", "°C", "é", "ü", "m²", "–"])
@pytest.mark.parametrize("copies", [1, 4])
def test_an_encoding_is_read_as_its_utf8_twin(tmp_path, encoding, unit, copies):
    """Four copies are longer than the part from which the encoding is detected."""
    points = pd.concat(LONG.assign(t=LONG.t + k * len(T) * GRID.dt) for k in range(copies))
    text = points[["x", "t", "u"]].to_csv(index=False, header=["x/µm", "t/µs", f"u [{unit}]"])
    (tmp_path / "f").write_text(text, encoding)
    found = read_file(tmp_path / "f", Choices())
    np.testing.assert_array_equal(found.values, np.tile(U, (copies, 1)))
    assert {source.role: source.units for source in found.sources} == {"t": "µs", "x": "µm"}
    assert set(found.units) == {("u", unit)}
