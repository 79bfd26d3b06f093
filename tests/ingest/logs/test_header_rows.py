"""Names, labels, descriptions and units, in whatever order they stand above a table."""

import gzip

import pytest

DATA = "2026-03-02 06:00:00,1,2,3\n2026-03-02 06:00:30,4,5,6\n"
NAMES = "Time,GD-1,PT-1,TT-1\n"
UNITS = ",%LEL,barg,°C\n"
TAGS = ["GD-1", "PT-1", "TT-1"]


@pytest.mark.parametrize(
    "rows",
    [
        [NAMES, ",ch1,ch2,ch3\n", UNITS],
        [NAMES, UNITS, ",ch1,ch2,ch3\n"],
        [NAMES, ",1,2,3\n", UNITS],
        [NAMES, ",Fan on,Pump off,Fail safe\n", ",COM1,COM1,COM1\n", ",INT,INT,INT\n", ",S16,S16,S16\n", UNITS],
        [",GD-1,PT-1,TT-1\n", "Time,%LEL,barg,°C\n"],
        [",GD-1,PT-1,TT-1\n", "Timestamp,Gas at the fan,,\n", UNITS],
        ["Time,CH1,CH2,CH3\n", "Name,GD-1,PT-1,TT-1\n", UNITS],
    ],
)
def test_names_and_units_are_found_among_the_other_rows(read, rows):
    found = read("".join(rows) + DATA, strict=True)
    assert [(row.tag, row.unit) for row in found.rows[:3]] == list(zip(TAGS, ["%LEL", "barg", "°C"], strict=True))
    assert found.values == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize("row", [",ch1,ch2,ch3\n", ",Gas at the fan,Header pressure,Air\n"])
def test_a_label_or_a_description_is_no_unit(read, row):
    assert {(row.tag, row.unit) for row in read(NAMES + row + DATA).rows} == {(tag, "") for tag in TAGS}


def test_a_unit_that_we_do_not_know_is_kept(read):
    assert [row.unit for row in read(NAMES + ",NTU,Brix,-\n" + DATA).rows[:3]] == ["NTU", "Brix", ""]


def test_the_site_file_tells_a_row_of_tags_from_a_row_of_descriptions(read):
    log = ",GD-1,PT-1,TT-1\nTime,Gas,Pressure,Heat\n" + DATA
    assert read(log).summary.tags == ("Gas", "Pressure", "Heat")
    assert list(read(log, known_tags=("PT-1",)).summary.tags) == TAGS


def test_one_unnamed_column_does_not_make_labels_the_names(read):
    assert read("Time,GD-1,,TT-1\n,left,middle,right\n" + DATA).summary.tags == ("GD-1", "TT-1")


def test_all_tags_of_the_pronto_export_are_read(read, data):
    with gzip.open(data / "pronto/ExtraData_0912.csv.gz") as file:
        found = read(b"".join(file.readlines(50_000)))
    assert len(found.summary.tags) == 21
    assert {row.unit for row in found.rows} == {""}
    assert found.brief[0] == ("2017-09-12T10:00:00.288000Z", "PIC401/PID1/OUT.CV", 100)


@pytest.mark.parametrize("header", ["P \uff08bar\uff09", "P\uff08bar\uff09", "P\uff3bbar\uff3d", "P\n,\uff08bar\uff09"])
def test_a_unit_may_be_in_full_width_brackets(read, header):
    (row,) = read(f"Time,{header}\n2026-03-02 06:00:00,1.5\n").rows
    assert (row.tag, row.value, row.unit) == ("P", 1.5, "bar")
