import io

import numpy as np
import pandas as pd
import pytest

import fastrap
from fastrap._io import text

TABLE = "subsystem,type,k,reliability,cost\nPömpe,01,2,0.9,1.5\nPömpe,1,2,0.95,2\nB,x,1,0.8,1\n"
KEYS = {"n_max": 4, "limits": {"cost": 8}}


def check(problem):
    """Assert that the problem has the optimum of TABLE.

    At a cost of 8, three 0.9 parts and three 0.8 parts give 0.964. Three 0.95 parts and two 0.8
    parts give only 0.953.
    """
    result = fastrap.solve(problem)
    assert [(e["subsystem"], e["units"]) for e in result.design] == [
        ("Pömpe", {"01": 3}),
        ("B", {"x": 3}),
    ]
    assert result.reliability == pytest.approx((0.9**3 + 3 * 0.9**2 * 0.1) * (1 - 0.2**3))


@pytest.mark.parametrize(
    "content",
    [
        *(TABLE.encode(codec) for codec in ("utf-8", "utf-8-sig", "utf-16", "utf-32")),
        *(TABLE.replace("\n", end).encode() for end in ("\r\n", "\r", ",\n", "\n\n", "\n,,,,\n")),
        *(TABLE.replace(",", delimiter).encode() for delimiter in (";", "\t", "|", " , ")),
        ("sep=;\n" + TABLE.replace(",", ";")).encode(),
        ("Parts, as of May\n\n" + TABLE.replace(",", ";")).encode(),
        TABLE.replace("subsystem,type,k", " Subsystem ,TYPE,K").encode(),
        TABLE.replace("1,2,0.95", "1,,0.95").replace("x,1,", "x,,").encode(),
        TABLE.replace("0.95", '"9.5E-01"').replace("0.9,", ".9,").replace("2,", "2.0,").encode(),
        "\n".join(TABLE.split("\n")[line] for line in (0, 1, 3, 2)).encode(),
        "".join(f"{n or ''},{line}\n" for n, line in enumerate(TABLE.split())).encode(),
    ],
)
def test_every_form_of_a_csv_file_gives_the_same_optimum(tmp_path, content):
    (tmp_path / "parts.csv").write_bytes(content)
    check(fastrap.load(tmp_path / "parts.csv", **KEYS))


@pytest.mark.parametrize(
    "convert",
    [
        lambda frame: frame,
        lambda frame: frame.convert_dtypes(),
        lambda frame: frame.assign(failure_rate=np.nan, k=[2, np.nan, np.nan]),
        lambda frame: frame.to_dict("records"),
        lambda frame: iter(frame.to_dict("records")),
        lambda frame: frame.to_dict("list"),
        lambda frame: {name: frame[name].to_numpy() for name in frame},
    ],
)
def test_data_frames_records_and_columns_give_the_same_optimum(convert):
    check(fastrap.Problem(convert(pd.read_csv(io.StringIO(TABLE), dtype={"type": str})), **KEYS))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "parts.csv: the file is empty"),
        (b"subsystem,type\n", "parts.csv: the table has no parts"),
        (TABLE.encode() + b"\x81", "parts.csv, line 5: neither UTF-8 nor Windows-1252"),
        (b"a\0\0\0\0b", "not text"),
        (b"PK\x03\x04", "cannot read this as an xlsx workbook"),
        (b"\xd0\xcf\x11\xe0", "save it as xlsx or CSV"),
        (TABLE.replace("cost", "K").encode(), "row 1, column k: the column is repeated"),
        (TABLE.replace("1.5", "1,5").encode(), "row 2, column 6: '5' lies beyond the last column"),
        (TABLE.replace(",k,", ",,").encode(), "row 2, column 3: the column has no name"),
        (TABLE.replace("B,", '"B,').encode(), "row 4: not valid CSV"),
        (TABLE.replace("1.5", '"1,5"').encode(), "row 2, column cost: .* write a decimal point"),
        (TABLE.replace("\nB", "\n\nB").replace(".8", "8").encode(), "row 5, column reliability"),
    ],
)
def test_an_unreadable_file_is_refused_with_the_reason(tmp_path, content, message):
    (tmp_path / "parts.csv").write_bytes(content)
    with pytest.raises(fastrap.InputError, match=message):
        fastrap.load(tmp_path / "parts.csv", **KEYS)


def test_an_oversized_file_is_refused(tmp_path):
    with (tmp_path / "parts.csv").open("wb") as stream:
        stream.truncate(text.MAX_FILE_BYTES + 1)
    with pytest.raises(fastrap.InputError, match="over the limit of 64 MiB"):
        fastrap.load(tmp_path / "parts.csv")


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (5, "row 1: expected a mapping"),
        ([], "no parts"),
        ({"subsystem": [1, 2], "type": [1]}, "column type: has 1 values"),
        ({"subsystem": "A"}, "column subsystem: expected a list"),
    ],
)
def test_an_object_that_is_not_a_table_is_refused(parts, message):
    with pytest.raises(fastrap.InputError, match=message):
        fastrap.Problem(parts)
