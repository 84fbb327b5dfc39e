"""Logs, wide tables, several queues and further columns; and that our own advice is right."""

import datetime as dt
import re
import shlex

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from transient_lib.profiles import read_demand, sheets, table


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "demand.csv").write_text(content.replace(" / ", "\n"), encoding="utf-8")
        return read_demand(tmp_path / "demand.csv", **options)

    return read


def reading(demand):
    """Each interval as "start=count", less the year."""
    pairs = zip(demand.labels, demand.arrivals, strict=True)
    return ", ".join(f"{label.removeprefix('2024-')}={count:g}" for label, count in pairs)


TWO_DAYS = "05-06 08:00=5, 05-06 09:00=7, 05-07 08:00=6, 05-07 09:00=9"
UNDATED = "day 1 08:00=5, day 1 09:00=7, day 2 08:00=6, day 2 09:00=9"
APRIL = "04-05 08:00=5, 04-05 09:00=7"

READ = [
    (
        "year,month,day,hour,calls,wind / 2024,5,6,8,5,0.5 / 2024,5,6,9,7,0.5 / "
        "2024,6,6,8,6,2.5 / 2024,6,6,9,9,2.5",
        "05-06 08:00=5, 05-06 09:00=7, 06-06 08:00=6, 06-06 09:00=9",
    ),
    ("Day,Month,Year,Time,n / 6,May,2024,8:00,5 / ,,,9:00,7 / 7,,,8:00,6 / ,,,9:00,9", TWO_DAYS),
    ("Yr,M,D,HH,MM,Vol / 24,5,6,8,0,5 / 24,5,6,8,15,7", "05-06 08:00=5, 05-06 08:15=7"),
    (
        "month,day,hour,n / 1,30,8,5 / 1,30,9,7 / 2,2,8,6",
        "day 1 08:00=5, day 1 09:00=7, day 4 08:00=6",
    ),
    ("hour,calls,minutes / 8,5,20 / 9,7,31", "08:00=5, 09:00=7"),
    ("Date,8-9AM,9-10AM,Total / 2024-05-06,5,7,12 / 2024-05-07,6,9,15 / Total,11,16,27", TWO_DAYS),
    ("Counts by hour / Day,8:00,9:00 / Mon,5,7 / Tue,6,9 / From the barrier", UNDATED),
    ("road,date,8:00,9:00 / Peak Rd,2024-05-06,5,7 / Peak Rd,2024-05-07,6,9", TWO_DAYS),
    ("time,8:00,9:00,10:00 / calls,5,7,2", "08:00=5, 09:00=7, 10:00=2"),
    ("Time,Mon,Tue,Average / 8:00,5,6,5.5 / 9:00,7,9,8 / Total,12,15,13.5", UNDATED),
    ("Time,Tue,Mon / (hh:mm),(calls),(calls) / 8:00,6,5 / 9:00,9,7", UNDATED),
    ("Week,Mon,Tue / Sum,12,15 / time,n,agents / 8:00,5,2 / 9:00,7,2", "08:00=5, 09:00=7"),
    ("year,month,day,hour,n / 2024.0,4.0,5.0,8.0,5.0 / 2024.0,4.0,5.0,9.0,7.0", APRIL),
    ("hour,2024-05-06,2024-05-07 / 8,5,6 / 9,7,9", TWO_DAYS),
    ("date,h0800,h0830,h0900 / 2024-05-06,5,7,2", "05-06 08:00=5, 05-06 08:30=7, 05-06 09:00=2"),
    ("time,arrivals,Mon,Tue / 8:00,5,1,0 / 9:00,7,1,0", "08:00=5, 09:00=7"),
    ("time,Answered,Offered,Abandoned / 8:00,4,5,1 / 9:00,7,7,0", "08:00=5, 09:00=7"),
    ("time,Calls,Calls answered / 8:00,5,4 / 9:00,7,7", "08:00=5, 09:00=7"),
    ("time,speed,traffic_volume / 8:00,61,5 / 9:00,48,7", "08:00=5, 09:00=7"),
    (
        "time,n / 1:00,7 / 1:15,5 / 1:45,1 / 2:15,2 / 2:30,6 / 2:45,8",
        "01:00=7, 01:15=5, 01:45=1, 02:15=2, 02:30=6, 02:45=8",
    ),
    ("date,time,n / 04/05/24 Fri,8:00,5 / 04/05/24 Fri,9:00,7", APRIL),
    ("time,n / 05/04/2024 (Fri) 8:00,5 / 05/04/2024 (Fri) 9:00,7", APRIL),
    ("time,n / Fri 24/04/05 8:00,5 / Fri 24/04/05 9:00,7", APRIL),
    ("date,day,time,n / 050424,Friday,8:00,5 / 050424,Friday,9:00,7", APRIL),
    ("date,time,n / 25042024,8:00,5 / 25042024,9:00,7", "04-25 08:00=5, 04-25 09:00=7"),
    ("timestamp,n / 1712304000,5 / 1712307600,7", APRIL),
    ("start,n / day 1 08:00,5 / day 1 09:00,7 / day 2 08:00,6 / day 2 09:00,9", UNDATED),
]


@pytest.mark.parametrize(("content", "expected"), READ)
def test_a_shape_is_read_as_the_long_table_that_it_is(read, content, expected):
    assert reading(read(content)) == expected


def advice(message):
    """Each flag that a message names, as the option that it sets."""
    options = []
    for flag, rest in re.findall(r"--([a-z-]+)(?=(.*))", message):
        word = re.match(r" ('[^']*'|[^ ,;]+)", rest)
        valued = flag in ("where", "interval", "date-order")
        options.append({flag.replace("-", "_"): shlex.split(word[1])[0] if valued else True})
    return options


LOG = ["8:03:10", "8:11:42", "8:26:05", "8:41:59", "9:37:20"]
COUNTED = "08:00=3, 08:30=1, 09:00=0, 09:30=1"
QUEUES = "queue,time,n / New sales,8:00,5 / New sales,9:00,7 / Repairs,8:00,1 / Repairs,9:00,2"

# A file, and the right reading under each flag that its message names, in their order.
ADVISED = [
    (
        "time,sky,cars / 8:00,dry,5 / 9:00,fog,7 / 9:00,rain,7 / 10:00,dry,2",
        ["08:00=5, 09:00=7, 10:00=2"],
    ),
    ("time,n / 8:00,5 / 8:00,5 / 9:00,7 / 9:00,7", ["08:00=5, 09:00=7"]),
    (QUEUES, ["08:00=5, 09:00=7", "08:00=6, 09:00=9"]),
    (QUEUES + " / All,8:00,6 / All,9:00,9", ["08:00=5, 09:00=7"]),
    (
        "time,kind,n / 8:00,offered,5 / 8:00,lost,1 / 9:00,offered,7 / 9:00,lost,0",
        ["08:00=5, 09:00=7"],
    ),
    ("time,sensor id,n / 8:00,31,5 / 8:00,44,1 / 9:00,31,7 / 9:00,44,0", ["08:00=5, 09:00=7"]),
    ("month,hour,n / 1,8,5 / 1,8.5,7 / 1,8,6", ["08:00=11, 08:30=7"]),
    (
        "date,time,site,n / 2024-04-05,8:00,B,5 / ,8:00,A,1 / ,9:00,B,7 / ,9:00,A,2",
        [APRIL, "04-05 08:00=6, 04-05 09:00=9"],
    ),
    ("road,8:00,9:00 / Mill Lane,5,7 / High Street,1,2", ["08:00=5, 09:00=7"]),
    ("arrived / " + " / ".join(LOG), [COUNTED]),
    ("arrived,outcome / " + " / ".join(f"{t},answered" for t in LOG), [COUNTED]),
    ("arrived,triage / " + " / ".join(f"{t[:4]},3" for t in LOG), [COUNTED]),
    ("id,time,wait,age / " + " / ".join(f"7{i},{t},4,{i}1" for i, t in enumerate(LOG)), [COUNTED]),
    ("time,calls in queue / " + " / ".join(f"{t},2" for t in LOG[::-1]), [COUNTED]),
    ("start,end,priority / " + " / ".join(f"{t},{t[:5]}59,2" for t in LOG), [COUNTED]),
    ("time,triage / 8:00,3 / 8:00,2 / 8:01,3 / 8:01,4 / 8:01,4 / 8:02,1", ["08:00=6"]),
    ("time,triage / 8:00,3 / 8:00,2 / 8:15,3 / 8:15,4 / 8:15,5 / 8:30,1", ["08:00=5, 08:30=1"]),
    (
        "date,time,n / 240405,8:00,5 / 240405,9:00,7 / 240409,8:00,1 / 240411,8:00,2",
        [APRIL + ", 04-09 08:00=1, 04-11 08:00=2"],
    ),
    ("time,n / 1:00,1 / 2:00,1 / 3:00,2 / 3:30,4", ["01:00=1, 02:00=1, 03:00=2, 03:30=4"]),
    (
        "t,triage / 9:05,3 / 9:10,2 / 9:25,4 / 9:45,2 / 9:50,1 / 10:20,3",
        ["09:00=3, 09:30=2, 10:00=1"],
    ),
    ("at,call_answered,at_end / " + " / ".join(f"{t},{t},{t}" for t in LOG), [COUNTED]),
    (QUEUES + " / Repairs,9:00,2", ["08:00=5, 09:00=7"]),
    # No flag would read these rightly, so none is named.
    ("time,n / 8:00,5 / 8:00,5 / 9:00,6 / 9:00,7 / 10:00,9 / 10:00,9", []),
    ("time,answered,abandoned / 8:00,4,1 / 9:00,7,0", []),
    ("time,n / 2024-10-27 1:00,5 / 2024-10-27 2:00,4 / 2024-10-27 2:00,3", []),
    ("time,n / 23:00,5 / 0:00,4 / 23:00,6 / 0:00,3 / 0:00,2", []),
]


@pytest.mark.parametrize(("content", "readings"), ADVISED)
def test_every_flag_that_a_message_names_reads_the_file_rightly(read, content, readings):
    with pytest.raises(ValueError, match=r"demand\.csv") as caught:
        read(content)
    assert [reading(read(content, **flag)) for flag in advice(str(caught.value))] == readings


def test_a_list_that_is_pasted_twice_is_not_to_be_added(read):
    content = "time,n / 8:00,5 / 9:00,7 / 8:00,5 / 9:00,7"
    (flag,) = advice(" ".join(read(content).notes))
    assert reading(read(content, **flag)) == "08:00=5, 09:00=7"
    assert "may be mere copies" in " ".join(read(content, add_repeats=True).notes)


def test_rows_that_differ_are_never_dropped(read):
    with pytest.raises(ValueError, match=r"row 5 repeats the time of row 4"):
        read("time,n / 8:00,5 / 8:00,5 / 9:00,7 / 9:00,8", drop_repeats=True)


@pytest.mark.parametrize("heading", ["V00,V01,V02", "slot 1,slot 2,slot 3", "0,1,2"])
def test_numbered_slots_need_their_length(read, heading):
    content = f"Site,Date,{heading} / A,2024-05-06,15,7,2 / A,2024-05-07,16,9,3"
    with pytest.raises(ValueError, match=r"slots of a day.*--interval$"):
        read(content)
    demand = read(content, interval="15min")
    assert demand.starts.tolist() == [0, 15, 30, 1440, 1455, 1470]
    assert (demand.origin, demand.arrivals.tolist()) == (0, [15, 7, 2, 16, 9, 3])


def test_one_column_of_a_wide_table_can_still_be_named(read):
    assert (
        reading(read("t,Mon,Tue / 8:00,5,6 / 9:00,7,9", count_column="tue")) == "08:00=6, 09:00=9"
    )
    with pytest.raises(ValueError, match=r"'lane 1', 'lane 2', 'lane 3'.*--count-column"):
        read("date,lane 1,lane 2,lane 3 / 2024-05-06,5,7,2 / 2024-05-07,6,9,3")


@pytest.mark.parametrize("interval", ["1min", "5min", "30min"])
def test_an_interval_does_not_turn_a_logs_numbers_into_counts(read, interval):
    with pytest.raises(ValueError, match="--log"):
        read("arrived,triage / " + " / ".join(f"{t[:4]},3" for t in LOG), interval=interval)


def test_a_sparse_table_of_minutes_is_no_log(read):
    content = "time,calls / " + " / ".join(f"{t[:4]},2" for t in LOG)
    assert read(content, interval="1min").arrivals.tolist() == [2] * 5
    assert read(content, log=True, count_column="calls").arrivals.tolist() == [6, 2, 0, 2]


@pytest.mark.parametrize(
    "form",
    ["%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S.%f+01:00", "%d %b %Y,%I:%M %p", "%Y,%m,%d,%H,%M"],
)
def test_a_shuffled_log_is_counted_as_pandas_counts_it(read, monkeypatch, form):
    monkeypatch.setattr(table, "_HEAD", 40)  # so that most rows stream past
    rng = np.random.default_rng(1)
    times = pd.Timestamp("2024-02-28 21:10") + pd.to_timedelta(rng.uniform(0, 2e5, 300), "s")
    times = times.append(pd.DatetimeIndex(["2024-02-29 09:44:59.9"]))
    log = pd.DataFrame({"queue": [*rng.choice(["a", "b"], 300), "b"], "talk": range(1, 302)}, times)
    head = {0: "at", 1: "date,at", 4: "year,month,day,hour,minute"}[form.count(",")]
    rows = [f"{t:{form}},{queue},{talk}" for t, queue, talk in log.itertuples()]
    demand = read(
        " / ".join([f"{head},queue,talk (s)", *rows, "301 calls"]),
        log=True,
        interval="45min",
        where="Queue=B",
        service_time_column="talk (s)",
    )
    steps = log[log.queue == "b"].talk.resample("45min")
    assert demand.labels == tuple(steps.size().index.strftime("%Y-%m-%d %H:%M"))
    assert demand.arrivals.tolist() == steps.size().tolist()
    np.testing.assert_allclose(60 * demand.service_times, steps.mean().ffill())


def test_a_log_through_midnight_and_through_a_change_of_the_clocks(read):
    assert reading(read("t / 23:41 / 23:52 / 0:07", log=True)) == "23:30=2, 00:00=1"
    demand = read("t / 2024-10-27T02:40+02:00 / 2024-10-27T02:10+01:00", log=True)
    assert (reading(demand), demand.starts.tolist()) == ("10-27 02:30=1, 10-27 02:00=1", [0, 30])


def test_a_log_by_the_hour_is_not_counted_by_the_half_hour(read):
    content = "date,hour / 2024-04-05,8 / 2024-04-05,9 / 2024-04-05,8"
    with pytest.raises(ValueError, match="rounded to 1 h") as caught:
        read(content, log=True)
    (flag,) = advice(str(caught.value))
    assert reading(read(content, log=True, **flag)) == "04-05 08:00=2, 04-05 09:00=1"


def test_a_part_that_is_named_as_the_time_stays_the_time(read):
    content = "year,month,day,n / 2024,4,5,5 / 2024,4,6,7"
    assert read(content, time_column="day", interval="1d").starts.tolist() == [0, 1440]


def test_only_whole_copies_are_dropped_from_a_log(read):
    content = "id,time / 71,8:03 / 72,8:03 / 71,8:03"
    assert read(content, log=True).arrivals.tolist() == [3]
    assert read(content, log=True, drop_repeats=True).arrivals.tolist() == [2]


def test_where_takes_several_columns_values_and_days(read):
    content = (
        "time,site,queue,n / 2024-04-05 8:00,N,A,4 / 2024-04-05 8:00,N,B,1 / 2024-04-05 8:00,N,C,9"
        " / 2024-04-05 8:00,S,A,9 / 2024-04-05 9:00,N,A,7 / 2024-04-06 8:00,N,A,9"
    )
    where = ["site=n", "queue=A", "3=B", "time=2024-04-05"]
    assert reading(read(content, where=where, add_repeats=True)) == APRIL
    merged = "queue,time,n / A,8:00,1 / ,9:00,2 / B,8:00,5 / ,9:00,7"
    assert reading(read(merged, where="queue=B")) == "08:00=5, 09:00=7"


@pytest.mark.parametrize(
    ("heading", "cells", "unit"),
    [
        ("AHT (s)", ["215", "90"], None),
        ("Agent's talk_min", ['"3,583333333"', '"1,5"'], None),
        ("AHT", ["3:35", "1:30"], None),
        ("AHT", ["00:03:35", "0:01:30"], None),
        ("AHT", ["3min 35s", "1.5 min"], None),
        ("AHT (mm:ss)", ["3:35", "1:30"], None),
        ("AHT", ["215000", "90000"], "ms"),
        ("AHT", ["03:35:00", "01:30:00"], "min"),
    ],
)
def test_service_times_in_their_spellings(read, heading, cells, unit):
    content = f"time,n,{heading} / 8:00,5,{cells[0]} / 9:00,7,{cells[1]} / 10:00,0,"
    demand = read(content, service_time_column=3, service_time_unit=unit)
    assert (60 * demand.service_times).tolist() == pytest.approx([215, 90, 90])


def test_servers_are_rounded_and_pooled_queues_share_them(read):
    content = (
        "queue,time,n,FTE,aht s / A,8:00,3,2.2,60 / A,9:00,0,,0 / B,8:00,1,4.3,120 / B,9:00,0,0,"
    )
    demand = read(content, servers_column="fte", service_time_column=5, add_repeats=True)
    assert (demand.servers.tolist(), demand.service_times.tolist()) == ([7, 0], [1.25, 1.25])
    assert "Rounded the servers to a whole number in 1 interval." in demand.notes


@pytest.mark.parametrize(
    ("row", "options", "message"),
    [
        ("5,,60", {"servers_column": 3}, "row 2.*servers are missing"),
        ("5,-1,60", {"servers_column": 3}, "row 2.*negative"),
        ("5,2,60", {"service_time_column": 3}, "row 2.*no unit.*--service-time-unit"),
        ("5,2,soon", {"service_time_column": 4}, "row 2.*no service time"),
        ("5,2,60", {"service_time_column": 4, "service_time_unit": "h"}, "another unit"),
        ("5,2,0", {"service_time_column": 4}, "no service time above 0"),
        ("5,2,60", {"servers_column": 2, "count_column": "n"}, "both name column 'n'"),
        ("5,2,60", {"where": "agents=9"}, "no row has '9'.*'2', '3'"),
        ("5,2,60", {"where": "agents"}, "COLUMN=VALUE"),
        ("5,2,60", {"where": "team=A"}, "names no column"),
        ("5,2,60", {"add_repeats": True, "drop_repeats": True}, "not both"),
        ("5,2,60", {"log": True, "servers_column": 3}, "use --servers"),
    ],
)
def test_a_bad_column_or_option_is_named(read, row, options, message):
    with pytest.raises(ValueError, match=message):
        read(f"time,n,agents,aht (s) / 8:00,{row} / 9:00,0,3,", **options)


def test_an_open_quote_cannot_swallow_a_log_but_a_remark_may_hold_a_time(read):
    with pytest.raises(ValueError, match="row 3 opens a quote"):
        read('t,note / 8:03,a / 8:11,"b / 8:26,c', log=True)
    assert reading(read('t,n,note / 8:00,5,"shut / 8:20, open" / 9:00,7,')) == "08:00=5, 09:00=7"


def test_a_stray_date_in_a_log_is_named(read):
    with pytest.raises(ValueError, match="from row 3 to row 2 is more than"):
        read("t / 2024-05-06 8:03 / 1970-01-01 0:00", log=True)


def test_long_intervals_and_partial_counts_get_a_warning(read):
    assert "hide the peak" in read("date,calls / 2024-05-06,900 / 2024-05-07,700").notes[1]
    assert "only some" in read("time,calls answered / 8:00,5 / 9:00,7").notes[1]
    assert len(read("time,calls / 8:00,5 / 10:00,7").notes) == 1


def test_a_file_past_the_stated_size_is_refused_unread(read, tmp_path):
    with pytest.raises(ValueError, match=r"2,000,001 lines.*split it"):
        read("\n" * 2_000_001)
    with (tmp_path / "vast.csv").open("wb") as file:
        file.truncate(sheets._MOST_BYTES + 10**6)
    with pytest.raises(ValueError, match=r"251 MB.*split it"):
        read_demand(tmp_path / "vast.csv")


def test_a_workbook_from_1904_with_a_hidden_row(tmp_path):
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    for row in ["Time", "Calls"], [23 / 24, 5], [1, 7], [25 / 24, 2]:
        book.active.append(row)
    for cell in book.active["A"]:
        cell.number_format = "h:mm"
    book.active.row_dimensions[3].hidden = True
    book.save(path := tmp_path / "demand.xlsx")
    demand = read_demand(path)
    assert reading(demand) == "23:00=5, 00:00=7, 01:00=2"
    assert "Counted 1 row that the workbook hides or filters out: row 3." in demand.notes[1]


def test_a_wide_workbook_and_a_log_in_one(tmp_path):
    book = openpyxl.Workbook()
    days = [dt.date(2024, 5, 6), dt.date(2024, 5, 7)]
    for row in [None, dt.time(8), dt.time(9)], [days[0], 5, 7], [days[1], 6, 9]:
        book.active.append(row)
    log = book.create_sheet("log")
    for minute in (40, 2, 11):
        log.append([dt.datetime(2024, 5, 6, 8, minute)])
    book.save(path := tmp_path / "demand.xlsx")
    assert reading(read_demand(path)) == TWO_DAYS
    assert reading(read_demand(path, sheet="log", log=True)) == "05-06 08:00=2, 05-06 08:30=1"


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("time,calls / 8:00,1 / 8:30,4 / 9:00,5 / 9:30,2", "08:00=5, 09:00=7"),
        ("time,calls per hour / 8:00,2 / 8:30,8 / 9:00,10 / 9:30,4", "08:00=5, 09:00=7"),
        ("period ending,calls / 8:30,1 / 9:00,4 / 9:30,5 / 10:00,2", "08:00=5, 09:00=7"),
        ("time,Mon,Tue / 8:00,1,3 / 8:30,4,3 / 9:00,5,9 / 9:30,2,0", UNDATED),
        ("date,8:00,8:30,9:00,9:30 / 2024-05-06,1,4,5,2 / 2024-05-07,3,3,9,0", TWO_DAYS),
        ("day,time,n / Mon,23:00,1 / Mon,23:30,4 / Mon,0:00,5 / Mon,0:30,2", "23:00=5, 00:00=7"),
    ],
)
def test_a_longer_interval_adds_the_rows_up(read, content, expected):
    demand = read(content, interval="1h")
    assert reading(demand) == expected
    assert set(demand.ends - demand.starts) == {60}


def test_added_rows_average_their_servers_and_keep_a_part_step_short(read):
    content = "time,n,agents,aht (s) / 8:15,4,1,60 / 8:30,3,2,60 / 8:45,1,6,120 / 9:00,2,3,30"
    demand = read(content, interval="30min", servers_column=3, service_time_column=4)
    assert (reading(demand), demand.ends.tolist()) == ("08:15=4, 08:30=4, 09:00=2", [15, 45, 60])
    assert (demand.servers.tolist(), demand.service_times.tolist()) == ([1, 4, 3], [1, 1.25, 0.5])
    batches = read(content, log=True, count_column="n", service_time_column=4)
    assert batches.service_times.tolist() == [1, 1.25, 0.5]


def test_only_counts_are_added_up_and_ranges_keep_their_length(read):
    with pytest.raises(ValueError, match="--log"):
        read("time,triage / 8:00,3 / 8:05,2 / 8:10,4", interval="30min")
    assert reading(read("t,n / 8:00-8:30,5 / 8:30-9:00,7", interval="1h")) == "08:00=5, 08:30=7"


@pytest.mark.parametrize(
    ("content", "count", "message"),
    [
        ("time,calls / 8:30,5 / 9:30,7", 2, "rounded to 1 h"),
        ("time,calls / 8:00,5 / 8:20,7 / 8:40,7", 2, "--interval 60min"),
        ("time,calls per hour / 8:00,5 / 8:15,7", 2, "leave out --log"),
        ("period ending,calls / 8:15,5 / 8:30,7", 2, "leave out --log"),
        ("time,Mon,Tue / 8:00,5,6 / 8:15,7,9", None, "leave out --log"),
        ("date,8:00,9:00 / 2024-05-06,5,7 / 2024-05-07,6,9", None, "leave out --log"),
    ],
)
def test_a_table_is_not_misread_as_a_log(read, content, count, message):
    with pytest.raises(ValueError, match=message):
        read(content, log=True, count_column=count)


@pytest.mark.parametrize("names", ["Mon Tue Thu", "11 12 14"])
@pytest.mark.parametrize("order", ["random", "clock", "latest", "time"])
def test_a_log_with_named_days_may_come_in_any_order(read, names, order):
    rng = np.random.default_rng(2)
    log = pd.DataFrame({"day": rng.choice([0, 1, 3], 90), "clock": rng.integers(480, 600, 90)})
    time = 1440 * log.day + log.clock
    keys = {"random": log.index, "clock": log.clock, "latest": -time, "time": time}[order]
    name = dict(zip([0, 1, 3], names.split(), strict=True))
    rows = [f"{name[d]},{m // 60}:{m % 60:02}" for d, m in log.to_numpy()[np.argsort(keys)]]
    demand = read(" / ".join(["day,time", *rows]), log=True)
    assert demand.arrivals.tolist() == np.bincount((time - 480) // 30).tolist()


def test_a_log_in_order_may_run_into_a_second_week(read):
    demand = read("day,time / Fri,8:10 / Fri,9:20 / Mon,8:15 / Fri,8:05", log=True, interval="1d")
    assert demand.arrivals.tolist() == [2, 0, 0, 1, 0, 0, 0, 1]


def test_a_nights_log_may_keep_its_shifts_date_but_a_second_queue_is_no_night(read):
    def days(*times):
        rows = [f"2024-05-06,{t}" for t in times]
        return read(" / ".join(["date,time", *rows]), log=True, interval="1d").arrivals.tolist()

    assert days("22:41", "23:52", "0:07", "3:15") == [2, 2]
    assert days("0:20", "23:52", "0:07", "4:00", "9:00", "23:15") == [6]
    assert days("9:20", "16:52", "8:07") == [3]


@pytest.mark.parametrize("cell", ["NULL", "NaN", "n/a", "#DIV/0!"])
def test_a_mean_of_no_services_is_a_blank(read, cell):
    demand = read(f"time,n,aht (s) / 8:00,5,90 / 9:00,0,{cell}", service_time_column=3)
    assert demand.service_times.tolist() == [1.5, 1.5]


def test_a_closed_day_is_an_empty_count(read):
    content = "time,Fri,Sat,Sun / 8:00,5,6,Closed / 9:00,7,9,Closed"
    with pytest.raises(ValueError, match=r"row 2.*'Closed'") as caught:
        read(content)
    (flag,) = advice(str(caught.value))
    assert read(content, **flag).arrivals.tolist() == [5, 7, 6, 9, 0, 0]


def test_doubtful_service_times_and_a_pooled_total_get_a_note(read):
    def notes(content, **options):
        return " ".join(read(content, **options).notes)

    content = "time,n,Total talk (s),Avg total talk (s),AHT / 8:00,5,900,180,03:00:00"
    assert "hold totals" in notes(content, interval="1h", service_time_column=3)
    assert "totals" not in notes(content, interval="1h", service_time_column=4)
    assert "--service-time-unit min" in notes(content, interval="1h", service_time_column=5)
    assert "total of the others" in notes(QUEUES + " / All,8:00,6 / All,9:00,9", add_repeats=True)
    assert "Warning" not in notes(QUEUES, add_repeats=True)


def test_columns_of_one_name_are_offered_by_number(read):
    with pytest.raises(ValueError, match="columns 2, 3 could"):
        read("Time,Calls,Calls / 8:00,5,6 / 9:00,7,9")


def test_an_even_table_that_is_counted_as_a_log_gets_a_warning(read):
    content = "time,Sales / 8:00,1 / 8:30,4 / 9:00,5 / 9:30,2"
    assert "evenly spaced" in " ".join(read(content, log=True, interval="1h").notes)
    assert reading(read(content, count_column="Sales", interval="1h")) == "08:00=5, 09:00=7"
    assert len(read("t / " + " / ".join(LOG), log=True).notes) == 1


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("time,calls / " + " / ".join(f"{t},2" for t in LOG), {}, "--log.*with --count-column"),
        ("t,age / 8:00,30 / 8:00,41 / 8:15,30 / 8:15,66 / 8:15,23 / 8:30,31", {}, "--log if each"),
        ("date,8:00,9:00 / 2024-05-06,5,7", {"count_column": 2}, "leave out --count-column"),
        ("date,time,n / 2024-05-06,8:00,5 / soon,9:00,7 / 2024-05-07,8:00,1", {}, "row 3.*no date"),
        ("t,n / 9999-12-31 8:00,5 / 9999-12-31 9:00,7", {}, "row 3.*too far ahead"),
        ("time,n / 8:00,5 / 8:15,7 / 8:30,1", {"interval": "20min"}, "row 3 falls in two steps"),
        ("time,n / 8:00,5 / 9:00,7", {"service_time_unit": "s"}, "leave it out"),
    ],
)
def test_a_rarer_refusal_names_its_cause(read, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)


def test_a_pasted_header_and_a_total_are_no_arrivals(read):
    demand = read("id,time / 71,8:03 / id,time / 72,8:41 / Total,2", log=True)
    assert reading(demand) == "08:00=1, 08:30=1"
