"""Each way of saving one parts list must give the answer that enumeration gives for the list."""

import itertools
import zipfile
from decimal import Decimal

import openpyxl
import pytest

import fastrap
from fastrap._io import workbook
from tests import twins
from tests.cases import close

HEADER = ["subsystem", "type", "k", "strategy", "failure_rate", "cost", "weight"]
ROWS = [
    ["Pümpe", "1", "2", "standby", "0.002", "1.5", "3"],
    ["Pümpe", "2", "2", "standby", "0.0005", "2.5", "4"],
    ["Valve", "1", "1", "active", "0.004", "1", "2"],
    ["Valve", "2", "1", "active", "0.001", "2", "2.5"],
    ["Motor", "1", "1", "standby", "0.0025", "3", "5"],
]
KEYS = {"mission_time": 100, "n_max": 4, "switch": 0.99, "limits": {"cost": 17, "weight": 29}}


def enumerated():
    """Return the reliability and the design of the optimum, found by enumeration."""

    def options(name):
        for _, part, k, strategy, rate, cost, weight in (row for row in ROWS if row[0] == name):
            for n in range(int(k), 5):
                probability = twins.subsystem(
                    100 * float(rate), 1, int(k), n, strategy, 0.99, "bound"
                )
                yield probability, n * float(cost), n * float(weight), (name, {part: n})

    return max(
        (a[0] * b[0] * c[0], [a[3], b[3], c[3]])
        for a, b, c in itertools.product(*map(options, ("Pümpe", "Valve", "Motor")))
        if a[1] + b[1] + c[1] <= 17 and a[2] + b[2] + c[2] <= 29
    )


def check(path, **keys):
    """Assert that a file loads as a problem with the enumerated optimum."""
    result, (reliability, design) = fastrap.solve(fastrap.load(path, **KEYS | keys)), enumerated()
    assert [(entry["subsystem"], entry["units"]) for entry in result.design] == design
    assert result.reliability == close(reliability)


def text(rows, delimiter=","):
    return "".join(delimiter.join(row) + "\n" for row in rows)


def changed(column, header, convert=str):
    """Return the table with one column's header replaced and its cells converted."""
    at = HEADER.index(column)
    rows = [[*row[:at], convert(row[at]), *row[at + 1 :]] for row in ROWS]
    return [[*HEADER[:at], header, *HEADER[at + 1 :]], *rows]


def times(factor):
    return lambda cell: f"{Decimal(cell) * factor:f}".rstrip("0").rstrip(".")


def mtbf(rate):
    return f"{1 / float(rate):g}"


def only_first(filler):
    """Return the table with subsystem, k and strategy only in each subsystem's first row."""
    rows = [list(row) for row in ROWS]
    for at in (1, 3):
        rows[at][0] = rows[at][2] = rows[at][3] = filler
    return [HEADER, *rows]


CLEAN = text([HEADER, *ROWS])
WIDE = [
    ["Pümpe", "2", "S", "0.002", "1.5", "3", "0.0005", "2.5", "4"],
    ["Valve", "1", "A", "0.004", "1", "2", "0.001", "2", "2.5"],
    ["Motor", "1", "S", "0.0025", "3", "5", "-", "-", "-"],
]
FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": text(
        [[f'"{c}"'.replace(".", ",") for c in r] for r in [HEADER, *ROWS]]
    ),
    "case and spacing": CLEAN.replace("failure_rate", " Failure  Rate ")
    .replace("subsystem", "Sub-System")
    .replace("standby", " Cold Standby")
    .replace("active", "ACTIVE "),
    "titles and gaps": "Parts list,,\nRev. 3; draft\n\n" + CLEAN.replace("\nValve", "\n,,\nValve"),
    "first row only": text(only_first("")),
    "dashes": text(only_first("-")),
    "long dashes": text(only_first("—")),
    "rows apart": text([HEADER, *ROWS[::2], *ROWS[1::2]]),
    "letters": text(changed("strategy", "Redundancy", lambda word: word[0].upper())),
    "scientific": text(changed("k", "k", "{}.00E+00".format)),
    "price": text(changed("cost", "Price", "${}".format)),
    "mass": text(changed("weight", "Mass (kg)")),
    **{name: text(changed("failure_rate", name)) for name in ("lambda", "λ", "Failure rate (1/h)")},
    **{name: text(changed("failure_rate", name, mtbf)) for name in ("MTBF", "MTTF [h]")},
    **{
        name: text(changed("failure_rate", name, times(10**6)))
        for name in ("Failure rate per million hours", "lambda (FPMH)", "λ (1/10^6 h)")
    },
    **{name: text(changed("failure_rate", name, times(10**9))) for name in ("FIT", "Lambda (FIT)")},
    "rate and mtbf": text([[*HEADER, "MTBF"], *([*row, mtbf(row[4])] for row in ROWS)]),
    "wide, numbered": "subsystem,k,strategy,lambda1,cost1,weight1,lambda2,cost2,weight2\n"
    + text(WIDE),
    "wide, prefixed": "Subsystem,k,Strategy,"
    + ",".join(f"Type {n} {field}" for n in (1, 2) for field in ("λ", "cost", "weight"))
    + "\n"
    + text(WIDE),
    "wide, as printed": ",,,Choice 1,,,Choice 2,,\ni,k,Type,λ,c,w,λ,c,w\n" + text(WIDE),
}


@pytest.fixture
def csv(tmp_path):
    def written(content):
        path = tmp_path / "parts.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return written


@pytest.mark.parametrize("form", FORMS)
def test_every_layout_gives_the_same_optimum(csv, form):
    check(csv(FORMS[form]))


@pytest.mark.parametrize("codec", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_every_unicode_encoding_is_read(csv, codec):
    check(csv(FORMS["tabs"].replace("\n", "\r\n").encode(codec)))


def test_a_code_page_is_assumed_with_a_warning_or_given_by_name(csv):
    with pytest.warns(fastrap.InputWarning, match="line 2: not UTF-8, so read as Windows-1252"):
        check(csv(CLEAN.encode("cp1252")))
    check(csv(CLEAN.encode("cp850")), encoding="cp850")
    with pytest.raises(fastrap.InputError, match="encoding: 'klingon' is not known"):
        check(csv(CLEAN), encoding="klingon")


@pytest.mark.parametrize(
    ("header", "cell"),
    [("R", "95%"), ("reliability", "95 %"), ("Reliability (%)", "95"), ("Reliability %", "95,0%")],
)
def test_percentages_are_read_as_probabilities(csv, header, cell):
    path = csv(f"subsystem;type;{header};cost\nA;x;{cell};1\n")
    problem = fastrap.load(path, limits={"cost": 2}, min_reliability="99%")
    assert fastrap.solve(problem).unreliability == close(0.05**2)


@pytest.mark.parametrize("name", ["VALVE", "Valve.", "\uff36alve"])
def test_two_spellings_of_a_subsystem_are_merged_with_a_warning(csv, name):
    with pytest.warns(fastrap.InputWarning, match=f"row 5, column subsystem: '{name}' is taken"):
        check(csv(CLEAN.replace("Valve,2", f"{name},2")))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            'subsystem,type,mtbf,cost,weight\nA,x,50,"1,234",1',
            "column cost: '1,234' may be a decimal or 1234",
        ),
        ("subsystem;type;mtbf;cost;weight\nA;x;1,234;1;1", "row 2, column mtbf: '1,234' may be"),
        ("subsystem;type;mtbf;cost;weight\nA;x;2.500;1;1", "row 2, column mtbf: '2.500' may be"),
        (
            "subsystem;type;mtbf;cost;weight\nA;x;1,234;0.5;0,5",
            "row 2, column mtbf: '1,234' may be",
        ),
        (text(changed("failure_rate", "lambda (per moon)")), r"\(per moon\): unknown unit"),
        (text(changed("failure_rate", "MTBF (cycles)")), r"row 1, column MTBF \(cycles\): unknown"),
        (CLEAN.replace("Valve,2", "Valve,1"), "row 5, column type: .* already has a type '1'"),
        (FORMS["rate and mtbf"].replace(",250", ",270"), "row 4, column mtbf: 270 disagrees"),
        (FORMS["wide, numbered"].replace("0.001", "x"), "row 3, column lambda of type 2"),
        (text([[*HEADER[:5], "price", "unit cost"], *ROWS]), "unit_cost: may be the cost"),
        ("subsystem,type,Reliability (%),cost,weight\nA,x,0.9,1,1", "a fraction or a percentage"),
    ],
)
def test_an_ambiguous_cell_or_header_is_named(csv, content, message):
    with pytest.raises(fastrap.InputError, match=message):
        fastrap.load(csv(content), **KEYS)


@pytest.mark.parametrize("name", ["kk", "k min", "shap", "stages", "stratgy"])
def test_a_column_that_has_no_effect_gives_a_warning(csv, name):
    with pytest.warns(fastrap.InputWarning, match=f"row 1, column {name.replace(' ', '_')}: "):
        fastrap.load(csv(text(changed("k", name))), **KEYS)


def write_workbook(path, **sheets):
    """Save a workbook with the given sheets, and return it."""
    made = openpyxl.Workbook()
    made.remove(made.active)
    for title, rows in sheets.items():
        sheet = made.create_sheet(title)
        for row in rows:
            sheet.append([float(c) if c.replace(".", "").isdigit() else c or None for c in row])
    made.save(path)
    return made


def test_a_workbook_with_a_cover_sheet_and_merged_cells_is_read(tmp_path):
    path = tmp_path / "parts.xlsx"
    made = write_workbook(
        path, Cover=[["Issued in May"]], Parts=[["Parts list"], [], *only_first("")]
    )
    for span in ("A1:G1", "A4:A5", "C4:C5", "D4:D5", "A6:A7", "D6:D7"):
        made["Parts"].merge_cells(span)
    made.save(path)
    check(path)


def test_a_workbook_in_the_wide_layout_is_read(tmp_path):
    path = tmp_path / "parts.xlsx"
    top = [
        ["Subsystem", "k", "Strategy", "Type 1", "", "", "Type 2"],
        [""] * 3 + ["λ", "Cost", "Weight"] * 2,
    ]
    made = write_workbook(path, Parts=top + WIDE)
    for span in ("A1:A2", "B1:B2", "C1:C2", "D1:F1", "G1:I1"):
        made["Parts"].merge_cells(span)
    made.save(path)
    check(path)


def test_a_sheet_is_chosen_by_name_or_number(tmp_path):
    path = tmp_path / "parts.xlsx"
    write_workbook(path, Old=[HEADER, ROWS[0]], New=[HEADER, *ROWS])
    check(path, sheet="new")
    check(path, sheet=2)
    with pytest.raises(fastrap.InputError, match=r"several sheets .* 'Old', 'New'"):
        check(path)
    with pytest.raises(fastrap.InputError, match="no sheet 'Third'"):
        check(path, sheet="Third")


def test_a_percent_format_is_read_and_an_uncomputed_formula_is_refused(tmp_path):
    path = tmp_path / "parts.xlsx"
    made = write_workbook(
        path, P=[["subsystem", "type", "Reliability (%)", "k"], ["A", "x", "0.95", "1"]]
    )
    made["P"]["C2"].number_format = "0.0%"
    made.save(path)
    assert fastrap.solve(fastrap.load(path, n_max=1)).reliability == close(0.95)
    made["P"]["D2"] = "=1+1"
    made.save(path)
    with pytest.raises(
        fastrap.InputError, match=r"sheet P, row 2, column k: =1\+1 \(a formula with no"
    ):
        fastrap.load(path, n_max=2)


def test_oversized_workbooks_are_refused(tmp_path, monkeypatch):
    write_workbook(path := tmp_path / "parts.xlsx", Parts=[HEADER, *ROWS])
    monkeypatch.setattr(workbook, "MAX_SHEET_CELLS", 20)
    with pytest.raises(fastrap.InputError, match="where the most is 20"):
        check(path)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(workbook.MAX_FILE_BYTES))
    with pytest.raises(fastrap.InputError, match="unpacked, the workbook is over the limit"):
        check(path)


@pytest.mark.parametrize("codec", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.filterwarnings("ignore:.*read as Windows-1252")
def test_problem_files_saved_by_notepad_are_read(tmp_path, codec):
    (tmp_path / "data").mkdir()
    write_workbook(tmp_path / "data/parts.xlsx", Old=[HEADER, ROWS[0]], Neü=[HEADER, *ROWS])
    path = tmp_path / "problem.toml.txt"
    path.write_bytes("parts = 'data\\parts.xlsx'\r\nsheet = \"Neü\"".encode(codec))
    check(path)


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ('parts = "C:\\Users\\parts.csv"', "write a path with /"),
        ("parts = “parts.csv”", "straight quotes"),
        ("switch =\u00a00.99", "non-breaking space"),
        ("switch = 0,99", "decimal point"),
        ("strategy = active", "put text in quotes"),
    ],
)
def test_common_toml_mistakes_get_a_hint(tmp_path, line, hint):
    (tmp_path / "problem.toml").write_text(line, "utf-8")
    with pytest.raises(fastrap.InputError, match=f"line 1.*{hint}"):
        fastrap.load(tmp_path / "problem.toml")
