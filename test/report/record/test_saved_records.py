import csv
import io

import numpy as np
import pytest
from locations import CASES

from dmpc_ros.report.record.reader import read_record
from dmpc_ros.scenario.reading.errors import ScenarioError

RECORD = CASES / "record_0.1.csv"
PLAIN = "step,time,a.x,a.u,a.rounds,power\n0,0.0,1234.5,0.25,12,1.375\n1,0.5,-1e-05,0.75,31,2.125\n"


def read(tmp_path, content):
    path = tmp_path / "run.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_record(path)


def columns(run):
    return {name: values.tolist() for name, values in run.columns.items()}


def parsed(text):
    header, *rows = csv.reader(io.StringIO(text))
    return {name: [float(row[i]) for row in rows] for i, name in enumerate(header)}


def german(text):
    header, body = text.replace(",", ";").split("\n", 1)
    return f"{header}\n{body.replace('.', ',')}"


SAVED = {
    "semicolons": lambda t: t.replace(",", ";"),
    "decimal commas": german,
    "quoted decimal commas": lambda t: "".join(
        '"' + line.replace(";", '","') + '"\n' for line in german(t).splitlines()
    ),
    "tabs in UTF-16": lambda t: german(t).replace(";", "\t").encode("utf-16"),
    "UTF-16 without a mark": lambda t: t.encode("utf-16-be"),
    "mark and CRLF": lambda t: t.replace("\n", "\r\n").encode("utf-8-sig"),
    "CR": lambda t: t.replace("\n", "\r"),
    "title in a code page": lambda t: f"sep=;\nLäufe;;\n\n{german(t)}".encode("cp1252"),
    "empty rows and columns": lambda t: t.replace("\n", ",,\n,,,\n"),
    "spaces and capitals": lambda t: t.replace("step,time", "Step,TIME").replace(",", " , "),
    "thousands": lambda t: german(t).replace("1234,5", "1.234,50").replace("-1e", "−1E"),
    "exponents left as text": lambda t: german(t).replace("-1e-05", "-1.0e-05"),
    "an empty last column": lambda t: t.replace("\n", ",\n").replace(",\n", ",a.y\n", 1),
    "remarks": lambda t: t.replace("\n", ",valve 2 stuck\n"),
    "footer": lambda t: t + "Total,,1,2\n",
    "sorted": lambda t: "\n".join([t.split("\n")[0], *t.splitlines()[:0:-1], ""]),
    "zeros after a power cut": lambda t: t + "\0" * 50,
}


@pytest.mark.parametrize("how", SAVED)
def test_a_record_through_a_spreadsheet_keeps_its_values(tmp_path, how):
    for text in (PLAIN, RECORD.read_text()):
        assert columns(read(tmp_path, SAVED[how](text))) == parsed(text)


def test_a_header_in_capitals_keeps_its_meaning(tmp_path):
    run = read(tmp_path, RECORD.read_text().upper())
    assert run.variables["TANK_1"] == ["H1", "H2", "Q"]
    assert (run.kind("TANK_1", "Q"), run.bounds("TOTAL_INFLOW")[1]) == ("input", 2)


def test_each_column_may_have_its_own_decimal_mark(tmp_path):
    run = read(tmp_path, "step;time;a.x\n0;0,5;0.25\n1;1,125;1.125\n")
    assert columns(run) == {"step": [0, 1], "time": [0.5, 1.125], "a.x": [0.25, 1.125]}


def test_a_label_in_a_code_page(tmp_path):
    run = read(tmp_path, PLAIN.replace("a.x", "a.höhe").encode("cp1252"))
    assert run.variables == {"a": ["höhe", "u"]}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("source", ["plain", "full"])
def test_no_cut_is_ever_read_as_a_value(tmp_path, source, encoding):
    text = PLAIN if source == "plain" else RECORD.read_text()
    truth = {name: np.array(values) for name, values in parsed(text).items()}
    whole_rows = len(truth["step"]) - 1
    data = text.encode(encoding)
    start = len(text[: text.rindex("\n", 0, -1) + 1].encode(encoding))
    for end in {*range(start, len(data), 7), *range(len(data) - 20, len(data))}:
        for name, values in read(tmp_path, data[:end]).columns.items():
            assert len(values) >= whole_rows
            assert np.all((values == truth[name][: len(values)]) | np.isnan(values))


def test_a_cut_row_that_a_spreadsheet_has_padded_is_left_out(tmp_path):
    run = read(tmp_path, PLAIN + "2,1.0,12,,,\n")
    assert columns(run) == parsed(PLAIN)
    assert run.notes == ["line 4 is cut off, and is left out"]


def test_a_whole_last_row_needs_no_line_ending(tmp_path):
    run = read(tmp_path, RECORD.read_text().rstrip())
    assert (columns(run), run.notes) == (parsed(RECORD.read_text()), [])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no header"),
        (b"\x89PNG\r\n\x1a\n\0\0,\xff", "no header"),
        (b"PK\x03\x04", "a table as CSV"),
        ("step,time,a.x\n0,0.", "no whole row"),
        ("step,time,a.x,power\n0,0,1.2\n", "no whole row"),
        ("step,time,power\n0,0,1\n", "AGENT.STATE"),
        (PLAIN.replace("0.25", "#VALUE!"), r"line 2, column a\.u: '#VALUE!' is not a number"),
        (PLAIN.replace("0.25,", ""), "line 2 has 5 cells"),
        (PLAIN.replace("0.25", "0,25"), "line 2 has 7 cells"),
        (PLAIN.replace("a.u", "a.x"), r"a\.x appears twice"),
        (PLAIN.replace("\n1,", "\n0,"), "line 3 repeats step 0"),
        (PLAIN.replace("\n1,0.5", "\n1,"), "line 3 has no time"),
        (german(PLAIN).replace("0,75", "0.75"), "line 3.*decimal mark"),
        (PLAIN.replace("0.75", "7.500.000"), "line 3.*decimal mark"),
        ("step;time;a.x;a.u\n0;0.5;14.520.000;1\n", "line 2.*decimal mark"),
        ("step;time;a.x;a.u\n0;0,5;0.5;1.234\n", "decimals or thousands"),
        ("step;time;a.x\n0;0;1,234\n", "decimals or thousands"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_bad_records_are_refused_by_name(tmp_path, content, cause):
    with pytest.raises(ScenarioError, match=rf"run\.csv: .*{cause}"):
        read(tmp_path, content)


def test_columns_of_a_later_release_are_passed_over(tmp_path):
    run = read(tmp_path, "step,time,a.x,a.x.estimate,power,power.max\n0,0,1,2,3,4\n")
    assert (run.variables, run.limits) == ({"a": ["x"]}, ["power"])


def test_a_record_of_release_0_1_still_opens():
    """The file is `dmpc simulate tanks --steps 4`. Never write it again: add one beside it."""
    run = read_record(RECORD)
    assert run.variables == {f"tank_{i}": ["h1", "h2", "q"] for i in (1, 2, 3, 4)}
    assert [run.kind("tank_2", name) for name in ("h1", "q")] == ["state", "input"]
    assert run.columns["time"].tolist() == [0, 0.5, 1, 1.5]
    assert run.columns["tank_1.h1"][0] == 0.7736
    assert run.columns["tank_1.h1"][1] == pytest.approx(1 - 0.875 * 0.2264 - 0.125 * 0.3981 + 0.09)
    first_inputs = [run.columns[f"tank_{i}.q"][0] for i in (1, 2, 3, 4)]
    assert first_inputs == pytest.approx([0.6, 0, 0.6, 0.6], abs=1e-6)
    assert run.columns["total_inflow"][0] == pytest.approx(1.8)
    assert run.columns["tank_3.h2.target"] == pytest.approx([0.64] * 4)
    assert run.bounds("tank_4.h2") == (0, 1.28)
    assert run.bounds("total_inflow") == (-np.inf, 2)
    assert run.columns["tank_1.total_inflow.price"].max() > 0
    assert not run.columns["tank_1.mode"].any()


@pytest.mark.parametrize(
    "text",
    [
        "step,time,a.x,a.mode\nstep,s,m,-\n0,0,1.5,0\n1,1,2.5,0\n",
        "Step,0.5 s\n2026-01-14,run 3\nstep,time,a.x,a.mode\n0,0,1.5,0\n1,1,2.5,0\n",
        "remark,step,time,a.x,a.mode\nstart,0,0,1.5,0\nstep,1,1,2.5,0\n",
        "#,step,time,a.x,a.mode\n,no.,s,m,-\n,0,0,1.5,0\n,1,1,2.5,0\n",
    ],
)
def test_the_word_step_elsewhere_does_not_hide_the_header(text, tmp_path):
    (tmp_path / "run.csv").write_text(text)
    assert read_record(tmp_path / "run.csv").columns["a.x"].tolist() == [1.5, 2.5]
