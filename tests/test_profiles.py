"""Demand files as people save them: the same reading as the clean file, or one clear line."""

import calendar
import datetime as dt
from itertools import product

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from transient_lib.profiles import duration, read_demand

CLEAN = "time,calls\n11:30,936\n12:00,1728\n12:30,2376.5\n13:00,0\n"
LABELS = ("11:30", "12:00", "12:30", "13:00")
COUNTS = [936, 1728, 2376.5, 0]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("demand") / "demand.csv"

    def read(content, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_demand(path, **options)

    return read


def table(times, counts=COUNTS, head="time,calls", separator=","):
    rows = (f"{t}{separator}{c}\n" for t, c in zip(times, counts, strict=False))
    return f"{head}\n{''.join(rows)}"


def assert_clean(demand):
    assert demand.labels == LABELS
    assert demand.arrivals.tolist() == COUNTS
    assert demand.starts.tolist() == [0, 30, 60, 90]
    assert demand.ends.tolist() == [30, 60, 90, 120]


SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "code page": table(LABELS, ["936", "1\xa0728", "2\xa0376,5", "0"], "Début;Reçus", ";").encode(
        "cp1252"
    ),
    "cyrillic total": (table(LABELS, head="время,звонки") + "Итого,5040.5\n").encode("cp1251"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "thousands points": table(LABELS, ["936", "1.728", "2.376,5", "0"], "Zeit;Anrufe", ";"),
    "thousands commas": table(LABELS, ["936", '"1,728"', '"2,376.5"', "0"]),
    "swiss and full width": table(LABELS, ["９３６", "1'728", "2.3765e3", "-0"]),
    "no header": CLEAN.split("\n", 1)[1],
    "title and totals": f"sep=,\nBy minute,\n2024-03-11,2024-03-12\n\n{CLEAN},\nTOTAL,1\nEnd\n",
    "total first": CLEAN.replace("calls\n", "calls\nTotal,5040.5\n"),
    "units row": CLEAN.replace("calls\n", "calls\n(hh:mm),(count)\n"),
    "header repeated": CLEAN.replace("12:30", "time,calls\n12:30"),
    "year as a name": CLEAN.replace("calls", "2024"),
    "row numbers": table([f"{i},{t}" for i, t in enumerate(LABELS)], head=",TIME ,CALLS"),
    "other columns": table(
        [f"7,00:04:1{i},{t},x" for i, t in enumerate(LABELS)], head="agents,AHT,when,note,n"
    ),
    "counts first": table(COUNTS, LABELS, "calls,time"),
    "latest first": table(LABELS[::-1], COUNTS[::-1]),
    "seconds": table(f"{t}:00" for t in LABELS),
    "am and pm": table(["11:30 AM", "12:00\u202fPM", "12:30p.m.", "1 pm"]),
    "ranges": table(["11:30-12:00", "12:00 – 12:30", "12:30 to 13:00", "13:00-13:30"]),
    "inclusive ranges": table(["11:30-11:59", "12:00-12:29", "12:30-12:59:59", "13:00-13:29"]),
    "four-digit ranges": table(["1130-1200", "1200-1230", "1230-1300", "1300-1330"]),
    "ranges with one pm": table(["11:30-12:00 PM", "12-12:30 PM", "12:30-1 PM", "1-1:30 PM"]),
    "start and end": table(
        ["11:30,12:00", "12:00,12:30", "12:30,13:00", "13:00,13:30"], head="a,b,c"
    ),
    "decimal hours": table([11.5, 12, 12.5, 13], head="hour,calls"),
    "dotted clock": table(["11.30", "12.00", "12.30", "13.00"]),
    "french clock": table(["11h30", "12h", "12h30", "13h"]),
    "four digits": table([1130, 1200, 1230, 1300]),
    "minutes": table([690, 720, 750, 780], head="time (min),calls"),
    "day fractions": table([0.479166667, 0.5, 0.520833333, 0.541666667]),
    "pm on the end alone": table(
        ["11:30,-,12:00PM", "12:00,-,12:30PM", "12:30,-,1:00PM", "1:00,-,1:30PM"], head="Time,,,n"
    ),
    "noon": table(["11:30 AM", "Noon", "12:30 PM", "1 PM"]),
    "ends": table(["12:00", "12:30", "13:00", "13:30"], head="Interval End,calls"),
    "inclusive ends": table(["11:59", "12:29", "12:59", "13:29"], head="Period Ending,n"),
    "peak below": CLEAN + "Peak volume,2376.5\n",
    "north and south": CLEAN.replace("calls", "Volume N/S"),
    "per half hour": CLEAN.replace("calls", "half-hourly calls"),
    **{
        head: table(LABELS, [factor * c for c in COUNTS], f"time,{head}")
        for head, factor in [
            ("Flow (vph)", 2),
            ("Kfz/Std", 2),
            ("Hourly rate", 2),
            ("calls per 15 min", 0.5),
        ]
    },
    "hourly rate": table(LABELS, [2 * c for c in COUNTS], "time,calls per hour"),
}


@pytest.mark.parametrize("form", SAME)
def test_a_saved_form_reads_as_the_clean_file(read, form):
    assert_clean(read(SAME[form]))


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d %H:%M",
        "%Y-%m-%dT%H:%M:%S.000Z",
        "%Y-%m-%dT%H:%M-05:00",
        "%d/%m/%Y %H:%M",
        "%m/%d/%y %I:%M %p",
        "%d.%m.%Y %H.%M",
        "%d-%b-%y %H:%M",
        "%A, %B %d, %Y %H:%M",
        "%a %d %b %Y;%H:%M",
        "Di., %d.%m.%Y;%H:%M",
        "%Y-%m-%d;1899-12-30 %H:%M",
        "%Y%m%d;%H%M",
        "%Y-%m-%d 00:00:00;%H:%M",
    ],
)
def test_days_with_the_nights_missing(read, form):
    times = [dt.datetime(2024, 3, day, hour) for day in (12, 13) for hour in (12, 13)]
    head = "date;time;calls" if ";" in form else "time;calls"
    demand = read(table([t.strftime(form) for t in times], head=head, separator=";"))
    assert demand.labels == tuple(f"{t:%Y-%m-%d %H:%M}" for t in times)
    assert demand.starts.tolist() == [0, 60, 1440, 1500]
    assert demand.ends.tolist() == [60, 120, 1500, 1560]
    assert "1 gap (22 h in all) taken to have no arrivals" in demand.notes[-1]


@pytest.mark.parametrize(
    ("content", "starts", "last"),
    [
        (table(["23:00", "23:30", "0:00", "0:30"]), [0, 30, 60, 90], "00:30"),
        (table(["23:00", "23:30", "24:00", "24:30"]), [0, 30, 60, 90], "00:30"),
        (table([8, 9, 8, 9], head="hour,calls"), [0, 60, 1440, 1500], "day 2 09:00"),
        (table(["1,1", "2,2", "3,3"], head="row,hour,n"), [0, 60, 120], "03:00"),
        (table([7, 7.33, 7.67, 8], head="hour,calls"), [0, 20, 40, 60], "08:00"),
        (table(["0-6", "6-7", "7-9"]), [0, 360, 420], "07:00"),
        (table([45362.9583333333, 45363, 45363.0416666667]), [0, 60, 120], "2024-03-12 01:00"),
        (table(["2024-03-11 23:00", "2024-03-12"]), [0, 60], "2024-03-12 00:00"),
        (table(["2024-03-11", "2024-03-12"]), [0, 1440], "2024-03-12 00:00"),
        (
            table(["2024-03-11,8", ",9", "2024-03-13,8", ",9"], head="date,hour,n"),
            [0, 60, 2880, 2940],
            "2024-03-13 09:00",
        ),
        *[
            (table(rows, head="Day,Time,n"), starts, last)
            for rows, starts, last in [
                (["Fri,22:00", "Fri,23:00", "Mon,0:00"], [0, 60, 3000], "day 4 00:00"),
                (["Fr,8:00", ",9:00", "Mo,10:00"], [0, 60, 4440], "day 4 10:00"),
                (["8,8:00", "8,9:00", "11,8:00"], [0, 60, 4320], "day 4 08:00"),
                (["8 févr.,8:00", "8 févr.,9:00", "9 févr.,9:00"], [0, 60, 1500], "day 2 09:00"),
                (["Mon,23:00", "Mon,0:00", "Tue,23:00"], [0, 60, 1440], "day 2 23:00"),
                (
                    ["Mon,8:00", "Tue,8:00", "Mon,9:00", "Tue,9:00"],
                    [0, 60, 1440, 1500],
                    "day 2 09:00",
                ),
                (["2024-03-11,22:00", "2024-03-11,0:00"], [0, 120], "2024-03-12 00:00"),
            ]
        ],
        (table(["Mon 8:00", "Mon 9:00", "Tue 10:00"]), [0, 60, 1560], "day 2 10:00"),
        (
            table(["2024-03-11,23", "2024-03-11,24"], head="date,hour ending,n"),
            [0, 60],
            "2024-03-11 23:00",
        ),
        (
            table(["2024-03-11 8:00", "2024-03-11 9:00", "2024-03-11"], [1, 2, 3]),
            [0, 60],
            "2024-03-11 09:00",
        ),
        (table(["2024-10-27T02:00+02:00", "2024-10-27T02:00+01:00"]), [0, 60], "2024-10-27 02:00"),
    ],
)
def test_where_the_intervals_start(read, content, starts, last):
    demand = read(content)
    assert (demand.starts.tolist(), demand.labels[-1]) == (starts, last)


@pytest.mark.parametrize(
    ("content", "message", "options", "labels", "counts"),
    [
        (
            "time,calls,emails\n8:00,5,7\n9:00,6,9",
            "'calls', 'emails'.*--count-column",
            {"count_column": "EMAILS"},
            ("08:00", "09:00"),
            [7, 9],
        ),
        (
            "gmt,local,n\n8:00,10:00,7\n9:00,11:00,9",
            "'gmt', 'local'.*--time-column",
            {"time_column": 2},
            ("10:00", "11:00"),
            [7, 9],
        ),
        (
            table(["1/2/2024 8:00", "1/2/2024 9:00"]),
            "row 2.*--date-order",
            {"date_order": "mdy"},
            ("2024-01-02 08:00", "2024-01-02 09:00"),
            [936, 1728],
        ),
        (
            table(["24-03-13", "24-03-14"]),
            "row 2.*--date-order ymd",
            {"date_order": "ymd"},
            ("2024-03-13 00:00", "2024-03-14 00:00"),
            [936, 1728],
        ),
        (
            "t;n\n8:00;1.728\n9:00;2.376",
            "row 2.*--decimal",
            {"decimal": "comma"},
            ("08:00", "09:00"),
            [1728, 2376],
        ),
        (
            table(LABELS, ["", 4, 5]),
            "row 2.*--empty-as-zero",
            {"empty_as_zero": True},
            LABELS[:3],
            [0, 4, 5],
        ),
        (
            table(["8:00", "8:00", "9:00"], [1, 5, 2]),
            "row 3.*row 2.*--add-repeats",
            {"add_repeats": True},
            ("08:00", "09:00"),
            [6, 2],
        ),
        (
            table(["A,8:00", "A,9:00", "B,8:00", "B,9:00"], [5, 7, 1, 2], "queue,time,calls"),
            "row 4.*row 2.*--add-repeats",
            {"add_repeats": True},
            ("08:00", "09:00"),
            [6, 9],
        ),
        (
            table(
                ["A,Mon,8:00", "A,Mon,9:00", "A,Tue,8:00", "B,Mon,8:00"],
                [5, 7, 1, 2],
                "queue,day,time,calls",
            ),
            "row 5.*row 2.*--add-repeats",
            {"add_repeats": True},
            ("day 1 08:00", "day 1 09:00", "day 2 08:00"),
            [7, 7, 1],
        ),
        (
            table(LABELS, [4, "-", 5]),
            "row 3.*--empty-as-zero",
            {"empty_as_zero": True},
            LABELS[:3],
            [4, 0, 5],
        ),
        (
            table([1, 2], head="period,calls"),
            "'period'.*--interval",
            {"interval": "15min"},
            ("00:00", "00:15"),
            [936, 1728],
        ),
        (table(["8:00"]), "--interval", {"interval": "1h"}, ("08:00",), [936]),
        (
            table(["6:00", "7:00", "8:00", "8:30", "9:00", "9:30"], [5] * 6),
            "row 3.*--interval",
            {"interval": "30min"},
            ("06:00", "07:00", "08:00", "08:30", "09:00", "09:30"),
            [5] * 6,
        ),
    ],
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(
    read, content, message, options, labels, counts
):
    with pytest.raises(ValueError, match=message):
        read(content)
    demand = read(content, **options)
    assert (demand.labels, demand.arrivals.tolist()) == (labels, counts)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("time,calls\n", "no row has both"),
        (b"\xd0\xcf\x11\xe0\0", "old .xls"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\x89PNG\0\0\0\rIHDR", "neither text nor"),
        *[
            (CLEAN.replace("936", bad), "row 2, column 'calls'")
            for bad in ("-3", "n/a", "NaN", "1e999", "#REF!", "9 3")
        ],
        (CLEAN.replace("11:30", "11:3O"), "row 2, column 'time'"),
        (CLEAN.replace("13:00", "13:75"), "row 5, column 'time'"),
        (CLEAN.replace("12:00", ""), "row 3.*time is empty"),
        (CLEAN.replace("1728", "1,728"), "row 3 has more cells"),
        (CLEAN.replace("1728", '"1728'), "row 3 opens a quote"),
        (CLEAN.replace("1728", '"17,5"'), "row 4.*--decimal"),
        (CLEAN.replace("13:00", "1:00"), "row 5.*AM and PM"),
        (table([0, 1, 10, 2], head="hour,n"), "row 5.*sort the rows"),
        (table([0, 15, 30, 45]), "no clear unit"),
        (table([0, 0.25, 0.5, 0.75]), "no clear unit"),
        (table(["8:00", "8:30", "8:00", "9:00"]), "row 4 repeats the time of row 2"),
        (table(["8:00", "9:00", "1O:00"], [5, 5, 10]), "row 4.*no time"),
        ("time,n,note\n8:00,5,\n9:00,6,\n,9,max busy\n11:00,3,", "row 4.*time is empty"),
        (table(["7:00-8:00", "7:30-8:30"]), "row 2 lasts 1 h"),
        (table(["2024-03-11 23:00", "2024-03-11 0:00", "2024-03-10 23:00"]), "row 3.*midnight"),
        (
            table(["8:00", "8:30", "8:00", "8:30", "9:00"], [5] * 5),
            "row 4 repeats the time of row 2",
        ),
        (table(["Mon 12:00", "Mon 1:00", "Tue 12:00"]), "row 3.*AM and PM"),
        (table([f"2024-03-11 {h}:00" for h in range(24)] * 2, [5] * 48), "row 26 repeats"),
        (table(["Fri,8:00", "Frri,9:00", "Mon,8:00"], head="day,t,n"), "row 3.*spell them alike"),
        (CLEAN.replace("calls", "Cumulative count"), "running total"),
        (table(["2024-02-29 8:00", "2024-02-30 8:00"]), "row 3.*no date"),
        (table(["2024-02-29 8:00", "9:00"]), "row 3 has no date"),
        ("no,time,calls\n1,8:00,\n2,9:00,\n", "row 2.*count is empty"),
        ("no,time\n1,8:00\n2,9:00\n", "looks like counts"),
    ],
)
def test_a_faulty_file_is_refused_in_one_line(read, content, message):
    with pytest.raises(ValueError, match=message) as caught:
        read(content)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    "options",
    [
        {"count_column": "x"},
        {"sheet": "x"},
        {"interval": "45min"},
        {"interval": 30},
        {"interval": "0.5s"},
        {"decimal": "."},
        {"date_order": "x"},
        {"add_repeats": "no"},
    ],
)
def test_a_bad_option_is_named(read, options):
    with pytest.raises(ValueError, match="--" + next(iter(options)).replace("_", "-")):
        read(CLEAN, **options)


def test_a_list_that_starts_over_is_a_second_day_unless_repeats_are_added(read):
    content = table(["23:00", "0:00", "23:00", "0:00"], [1, 2, 10, 20])
    assert read(content).starts.tolist() == [0, 60, 1440, 1500]
    assert read(content, add_repeats=True).arrivals.tolist() == [11, 22]


def test_a_workbook_keeps_its_typed_cells(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    page = book.create_sheet("Monday")
    times = [dt.time(23), dt.time(23, 29, 59, 999000), dt.timedelta(days=1)]
    for row in [["Calls"], [], ["Time", "Calls"], *zip(times, [1.728, 250, "3"], strict=True)]:
        page.append(row)
    page.append(["Total", "=SUM(B4:B6)"])
    book.save(path := tmp_path / "demand.xlsx")
    demand = read_demand(path)
    assert demand.labels == ("23:00", "23:30", "00:00")
    assert demand.arrivals.tolist() == [1.728, 250, 3]

    book.copy_worksheet(page)["B4"] = 7
    book.save(path)
    with pytest.raises(ValueError, match=r"'Monday', 'Monday Copy'.*--sheet"):
        read_demand(path)
    assert read_demand(path, sheet="monday copy").arrivals[0] == 7


def test_a_formula_without_its_value_is_not_an_empty_cell(tmp_path):
    book = openpyxl.Workbook()
    for row in ["Time", "Calls"], [dt.time(8), 5], [dt.time(9), 6], ["=A3+1/24", "=2*B3"]:
        book.active.append(row)
    book.save(path := tmp_path / "demand.xlsx")
    with pytest.raises(ValueError, match=r"row 4.*formula was saved without its value"):
        read_demand(path, empty_as_zero=True)


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2), (0, 2, 1)])
def test_lanes_are_pooled_over_a_fortnight_of_weekdays_however_they_are_sorted(read, order):
    days = [day for day in range(14) if day % 7 < 5]
    keys = sorted(product(days, "AB", range(24)), key=lambda key: [key[i] for i in order])
    rows = [f"{calendar.day_abbr[day % 7]},{lane},{hour}:00" for day, lane, hour in keys]
    content = table(rows, [100 * day + hour for day, _, hour in keys], "day,lane,time,count")
    with pytest.raises(ValueError, match="--add-repeats"):
        read(content)
    demand = read(content, add_repeats=True)
    assert demand.starts.tolist() == [1440 * d + 60 * h for d in days for h in range(24)]
    assert demand.arrivals.tolist() == [200 * d + 2 * h for d in days for h in range(24)]


def test_three_decimals_beside_a_whole_count_are_not_thousands(read):
    assert read(table(LABELS, [98.125, 110.204, 120])).arrivals.tolist() == [98.125, 110.204, 120]


def test_a_column_is_named_by_the_row_under_a_merged_heading(read):
    content = "Time,Calls,\n,Offered,Answered\n8:00,5,4\n9:00,7,6\n"
    assert read(content, count_column="offered").arrivals.tolist() == [5, 7]


@settings(max_examples=60, deadline=None)
@given(
    first=st.integers(0, 95),
    step=st.sampled_from([5, 15, 30, 60]),
    counts=st.lists(st.integers(0, 10**7), min_size=2, max_size=30),
    form=st.sampled_from(["%H:%M", "%I:%M:%S %p", "%d %b %Y %H:%M"]),
    separator=st.sampled_from(";\t"),
    marks=st.sampled_from([",.", ".,", " ,"]),
)
def test_what_is_written_is_read_back(read, first, step, counts, form, separator, marks):
    start = dt.datetime(2023, 12, 31) + dt.timedelta(minutes=15 * first)
    times = [(start + dt.timedelta(minutes=step * i)).strftime(form) for i in range(len(counts))]
    cells = [f"{c / 100:,.2f}".translate(str.maketrans(",.", marks)) for c in counts]
    demand = read(table(times, cells, f"time{separator}calls", separator))
    assert demand.arrivals.tolist() == [c / 100 for c in counts]
    assert demand.origin == 15 * first
    np.testing.assert_array_equal(demand.ends, step * np.arange(1, len(counts) + 1))


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("20s", 20), ("4 MIN", 240), ("1.5h", 5400), ("3m20s", 200), ("1/8min", 7.5)],
)
def test_durations(text, seconds):
    assert duration("limit", text) == seconds


@pytest.mark.parametrize(
    "text", ["20", 20, "", "0s", "-1s", "nan s", "4ms", "1/0s", "9" * 400 + "h"]
)
def test_a_duration_needs_a_size_and_a_unit(text):
    with pytest.raises(ValueError, match="limit must be a duration"):
        duration("limit", text)


def test_am_and_pm_in_a_column_of_their_own(read):
    with pytest.raises(ValueError, match="column 'half' holds AM and PM"):
        read("time,half,calls\n1:00,PM,5\n2:00,PM,7\n3:00,PM,4\n")
    assert read("time,half,calls\n13:00,PM,5\n14:00,PM,7\n").labels == ("13:00", "14:00")


def test_a_total_that_carries_the_next_hour(read):
    rows = "hour,calls,remark\n7,5,\n8,9,\n9,4,\n10,2,\n11,20,"
    assert read(rows + "Total\n").arrivals.tolist() == [5, 9, 4, 2]
    assert "Row 6 is the sum of the others" in " ".join(read(rows).notes)


@pytest.mark.parametrize(
    ("counts", "second"),
    [
        ("time,Calls\n8:00,20\n8:30,30\n", "\ntime,Agents\n8:00,4\n8:30,6\n"),
        ("time,Calls\n8:00,20\n8:30,30\n", "Handle time\n8:00,200\n8:30,210\n"),
        (
            "Calls\ntime,Mon,Tue\n8:00,20,0\n8:30,30,0\n",
            "Agents\ntime,Mon,Tue\n8:00,4,5\n8:30,6,7\n",
        ),
    ],
)
def test_a_table_of_agents_below_the_counts_is_not_taken_for_more_counts(read, counts, second):
    with pytest.raises(ValueError, match="begins a second table") as refusal:
        read(counts + second)
    assert "--" not in str(refusal.value)
    assert read(counts).arrivals.sum() == 50


def test_a_remark_about_staff_is_only_left_out(read):
    assert read("time,Calls\n8:00,20\nStaff meeting\n8:30,30\n").arrivals.tolist() == [20, 30]
