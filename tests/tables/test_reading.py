import datetime
import io
import zipfile
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from clarsta.sessions.errors import InvalidInput
from clarsta.sessions.tabular.records import Expected
from clarsta.settings import Settings
from clarsta.tables.sheet import TableTooLarge
from clarsta.tables.writing import points_table
from tests.tables.support import as_csv, as_workbook, read, refusal, results, seeded

CLEAN = [[70.5, 7.0, 1234.5], [80.0, 6.25, -0.002]]
numbers = st.floats(-1e100, 1e100)


@pytest.mark.parametrize(
    "text",
    [
        "temp,pH,value\n70.5,7,1234.5\n80,6.25,-0.002",
        "sep=;\r\ntemp;pH;value\r\n70,5;7;1.234,5\r\n80;6,25;-2,0E-03\r\n",
        "Value\tPH\t Temp \r1\u00a0234,5\t7\t70,5\r−0,002\t6,25\t80\r\x1a",
        'Runs of May, "final",,\n,,\n\ntemp,pH,value\n\n70.5, 7, "1,234.5"\n , ,\n80,6.25,-2D-3,\n',
        "temp (°C)|pH|value [g]\n70.5|7|1'234.5\ntemp (°C)|pH|value [g]\n80|6.25|'-0.002\n",
        'temp,pH,value\n"70,5",7,"1234,5"\n80,"6,25","-0,002"\n',
        "temp;pH;value\n70.5;7;1234,5\n80;6.25;-0,002\n",  # our settings as they were, and results typed beside them
        "temp;pH;value;who, when\nx;;;\n70,5;7;1234,5;a, b, c\n80;6,25;-0,002\n",
    ],
)
def test_a_table_as_people_save_it_reads_like_a_clean_one(text):
    assert results(text) == CLEAN


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((each, "µ °C") for each in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850")),
        ("cp1250", "množství ř"),
        ("cp1251", "доза"),
        ("cp932", "温度"),
    ],
)
def test_the_names_give_the_encoding_away(encoding, name):
    table = read(f"{name};value;note\n1;2;{name}\n".encode(encoding), Expected([name]))
    assert table.rows[0].notes == {"note": name}


def test_a_declared_code_page_is_used_for_the_notes():
    table = read("temp,pH,value,note\n1,2,3,осадок".encode("cp1251"), charset="windows-1251")
    assert table.rows[0].notes == {"note": "осадок"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('temp,pH,value\n70.5,7,"1,234"', "row 2, column 'value': '1,234' could mean 1.234 or 1234"),
        ("temp;pH;value\n\n70;7;2,5\n70;7;1.234", "row 4, column 'value': '1.234' could mean"),
        ("temp\tpH\tvalue\n1,200\t7\t3", "row 2, column 'temp': '1,200' could mean"),
        ("temp,pH,value\n70,7,45%", "row 2, column 'value': '45%' could mean"),
        ("temp,pH,value\n70,7,<0.1", "row 2, column 'value': '<0.1' is not a number. Leave the result empty"),
        ("temp,pH,value\n1_0,7,1", "row 2, column 'temp': '1_0' is not a number"),
        ("temp,pH,value\n70,nan,1", "row 2, column 'pH': 'nan' is no setting"),
        ("temp,pH,value\n70,5,7,3", "row 2, column 'D': the row has 4 cells"),
        ("temp,pH,value,note\n70,5,7,3,", "row 2, column 'E': the row has 5 cells"),
        ('temp,pH,value,note\n70,7,1,"wet\n80,7,2,\n', "row 2: a cell that begins with a quote"),
        ("temp,pH,value,VALUE\n70,7,1,2", "row 1, column 'value': stands in both column C and column D"),
        ("Title\nid,tmep,pH,value\n1,70,7,1", "row 2, column 'temp': is missing. If 'tmep' is meant"),
        ("temp,pH,yield\n70,7,1", "row 1, column 'value': is missing"),
        ("number,id,value,feasible,withdrawn\n1,1,2,true,false", "An export must have been made with its points"),
        ("run,temp,pH,value\nA,70,7,1\nMean,70,7,1", "row 3, column 'run': 'mean' may sum up"),
        ("70,7,1\n", "The table has no header"),
        ("", "It is empty"),
        (f"temp,pH,value,note\n1,2,3,{'x' * 20_000}", "row 2, column 'note': with the row's other notes, it takes"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused_by_row_and_column(text, message):
    assert message in refusal(text)


def test_other_cells_settle_what_a_comma_means():
    assert results("temp\tpH\tvalue\n70\t6,5\t1,234") == [[70, 6.5, 1.234]]
    assert results('temp,pH,value\n1,2,"1,234"\n1,2,"2,000.5"') == [[1, 2, 1234], [1, 2, 2000.5]]


def test_a_failure_is_marked_and_an_empty_result_is_passed_over():
    table = read("temp,pH,value,error\n1,2,Failed,\n1,2,NaN,\n1,2,,spilt\n1,2,,\n1,2,5,0.3\n")
    assert [row.report.value for row in table.rows] == [None, None, None, 5]
    assert [row.report.error for row in table.rows][::2] == ["Marked 'Failed' in row 2 of a table.", "spilt"]
    assert (table.rows_without_result, table.rows[-1].notes) == (1, {"error": "0.3"})


def test_names_that_differ_only_in_case_need_their_own_case():
    assert results("T,t,value\n1,2,3", Expected(["t", "T"])) == [[2, 1, 3]]
    assert "could be 'ab' or 'AB'" in refusal("Ab,value\n1,2", Expected(["ab", "AB"]))


def test_a_result_given_in_part_is_refused():
    fit = Expected(["a"], ["current", "gain"], [True, False], [True, False, True])
    header = "a,current,prediction[0],prediction[2]\n"
    assert read(header + "1,2,3,4\n1,2,,", fit).rows[0].report.predictions[[0, 2]].tolist() == [3, 4]
    assert "row 2, column 'prediction[2]': is empty" in refusal(header + "1,2,3,", fit)
    assert "row 2, column 'current': is empty" in refusal(header + "1,,3,4", fit)
    assert "'prediction[3]': is past the fit's 3" in refusal(header[:-1] + ",prediction[3]", fit)


def test_names_stay_text_in_a_spreadsheet():
    names = ["=1+1", "-x", "007", "1e5", "3/4", "MAR1", "true", "'a", "value", "id", "time", "2theta", "dec"]
    header = points_table(names, ["@gain"], 0, []).decode().strip()
    assert header == "id,'=1+1,'-x,'007,'1e5,'3/4,'MAR1,'true,''a,x[value],x[id],time,2theta,dec,value,'@gain"
    assert results("=1+1,7,value\n1,2,3", Expected(["007", "=1+1"])) == [[2, 1, 3]]


@seeded
@given(
    st.lists(
        st.text("aA7'=-,;\"\n\t .é", min_size=1, max_size=4).filter(lambda name: name == name.strip())
        | st.sampled_from(["value", "Value", "id", "ID", "error", "time", "007"]),
        min_size=1,
        max_size=4,
        unique=True,
    ),
    st.data(),
)
def test_whatever_is_asked_is_read_back_to_the_bit(names, data):
    x = data.draw(st.lists(numbers, min_size=len(names), max_size=len(names)))
    table = read(points_table(names, [], 0, [(5, x)]).rstrip() + b"2.5", Expected(names))
    assert (table.x.tolist(), table.rows[0].report[:2]) == ([x], (5, 2.5))


@seeded
@given(
    rows=st.lists(st.tuples(numbers, numbers, numbers, st.text('ab ,;\t"\né', max_size=6)), min_size=1, max_size=5),
    order=st.permutations(range(4)),
    separator=st.sampled_from(",;\t"),
    mark=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    case=st.sampled_from([str.upper, str.lower, str.title]),
    title=st.sampled_from([[], [["Results; all, of them"], []]]),
)
def test_any_way_of_saving_gives_the_same_numbers_and_notes(rows, order, separator, mark, encoding, case, title):
    cells = [[*(f"{number:.17e}".replace(".", mark) for number in row[:3]), row[3]] for row in rows]
    lines = [[line[at] for at in order] for line in ([*map(case, ("temp", "pH", "value")), "note"], *cells)]
    content = as_csv([*title, *lines, [""] * 4], separator).encode(encoding)
    assert results(content) == [list(row[:3]) for row in rows]
    assert [row.notes.get("note", "") for row in read(content).rows] == [row[3].strip() for row in rows]


@seeded
@given(st.lists(st.sampled_from([*'0123,,;.\n\n"e- \0', "temp", "nan", "1,000", "\r"])).map("".join))
def test_any_text_is_read_or_refused(text):
    with suppress(InvalidInput):
        table = read("id,temp,pH,value\n" + text)
        assert table.x.shape == (len(table.rows), 2)


def test_a_workbook_is_read_from_the_sheet_that_holds_the_table():
    rows = [["May"], [], [None, "Temp", "pH", "value", "day"], [None, 70.5, 7, 1234.5, datetime.date(2026, 5, 4)]]
    content = as_workbook(About=[["Our runs"]], Empty=[], Runs=[*rows, [None, 80, "6,25", -0.002]])
    table = read(content)
    assert table.x.tolist() == [row[:2] for row in CLEAN]
    assert (table.rows[0].number, table.rows[0].report.value, table.rows[0].notes) == (4, 1234.5, {"day": "2026-05-04"})
    assert "'May' and 'June' both hold" in refusal(as_workbook(May=rows, June=rows))
    assert "row 5, column 'value': '#DIV/0!'" in refusal(as_workbook(May=[*rows, [None, 1, 2, "#DIV/0!"]]))
    assert "damaged" in refusal(content[:200])
    assert "damaged" in refusal(content[:200] + bytes(50) + content[250:])


@pytest.mark.parametrize(
    ("content", "limits", "name"),
    [
        ("temp,pH,value\n" + "1,2,3\n" * 4, {"max_evaluations_per_request": 3}, "MAX_EVALUATIONS_PER_REQUEST"),
        ("temp,pH,value\n" + "1,2,3\n" * 4, {"max_table_cells": 14}, "MAX_TABLE_CELLS"),
        ("temp,pH,value" + "," * 50 + "\n1" * 50, {"max_table_cells": 200}, "MAX_TABLE_CELLS"),
    ],
)
def test_a_table_past_a_limit_is_refused(content, limits, name):
    with pytest.raises(TableTooLarge, match=name):
        read(content, limits=Settings(**limits))


def test_a_small_workbook_that_stands_for_a_huge_one_is_refused():
    file, small = io.BytesIO(), Settings(max_unpacked_bytes=10**6)
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(2 * 10**6))
    with pytest.raises(TableTooLarge, match="MAX_UNPACKED_BYTES"):
        read(file.getvalue(), limits=small)
    with pytest.raises(TableTooLarge, match="MAX_TABLE_CELLS"):
        read(as_workbook(Runs=[[1], *[[]] * 9_000, {"XFD": 1}]), limits=small)
    with pytest.raises(TableTooLarge, match="far from the table"):
        read(as_workbook(Runs=[[1], *[[]] * 5_000, {"XFD": 1}]), limits=small)
