"""Sheets as engineers write them: what is read, what is skipped, and what is refused."""

import math
import warnings
import zipfile

import openpyxl
import pytest

import fastrap
from fastrap._parts import rows as row_sorter
from tests.cases import close, run

SHEET = "Subsystem,Type,MTBF,Cost,Notes\nPump,A,1000,5,\nValve,B,4000,2,\n"
BOTH = math.exp(-0.125)


@pytest.fixture
def solved(tmp_path):
    def solved(text, **keys):
        (tmp_path / "parts.csv").write_text(text, "utf-8")
        keys = {"mission_time": 100, "n_max": 1} | keys
        return fastrap.solve(fastrap.load(tmp_path / "parts.csv", **keys))

    return solved


def one_part(cells, **keys):
    keys = {"mission_time": "500 h", "n_max": 3} | keys
    return fastrap.solve(fastrap.Problem([{"subsystem": "A", "type": "x"} | cells], **keys))


@pytest.mark.parametrize(
    "row",
    [
        *(
            "Total,All,5000,7,",
            "TOTAL:,,,7,",
            ",Total,5000,7,",
            ",,5000,7,Grand total",
            "Sum,-,-,7,",
        ),
        *("Subtotal pumps,,,5,", "Valve,Sub-total,,2,", "All,Total cost,800,7,", ",,,7,", "Σ,,,7,"),
        *("Note: prices as quoted in May,,,,", "Subsystem,Type,MTBF,Cost,Notes"),
    ],
)
def test_a_row_that_is_no_part_is_skipped_with_a_warning(solved, row):
    with pytest.warns(fastrap.InputWarning, match="row 4: skipped, since it is"):
        result = solved(f"{SHEET}{row}\n")
    assert (result.reliability, result.resources) == (close(BOTH), {"cost": 7})


@pytest.mark.filterwarnings("ignore:.*holds text")
@pytest.mark.parametrize(
    "row",
    [
        "Total station,T1,500,3,",
        "Meter,Total flow,500,3,",
        "Oil,C,500,7,Total",
        "Sump,C,500,7,",
        "Sum amplifier,C,500,7,",
        "Fan,Average,500,7,",
    ],
)
def test_a_part_that_only_sounds_like_a_total_is_kept(solved, row):
    assert solved(f"{SHEET}{row}\n").reliability == close(BOTH * math.exp(-0.2))


def test_a_subsystem_with_no_part_is_not_taken_for_a_note(solved):
    with pytest.raises(fastrap.InputError, match="row 4, column type"):
        solved(f"{SHEET}Motor,,,,\n")


@pytest.mark.parametrize(
    "text",
    [
        "Subsystem,Type,MTBF,Cost\n,,days,USD\nPump,A,40,5\nValve,B,160,2\n",
        "Subsystem,Type,MTBF,Cost\n[-],[-],[d],[$]\nPump,A,40,5\nValve,B,160,2\n",
        "Subsystem,Type,MTBF (days),Cost\nUnits,,(days),EUR\nPump,A,40,5\nValve,B,160,2\n",
        "Subsystem,Type,Failure rate,Cost\n,,1/d,\nPump,A,0.025,5\nValve,B,0.00625,2\n",
        "Subsystem,Type,MTBF (d),Cost\nPump,,,\n,A,40,5\nValve,,,\n,B,160,2\n",
        "Subsystem,Model,MTBF (d),Cost USD\nPump,A,40,5\nPump,C,4,5\nValve,B,160,2\n",
        "Subsystem,MTBF (d),Price ($)\nPump,40,5\nValve,160,2\n",
        "Equipment,MTBF (d),Unit price\nPump,40,USD 5\nValve,160,USD 2\n",
        "Component,Part no,MTBF (d),Purchase cost\nPump,0071,40,5\nValve,0072,160,2\n",
        "Title,Title\n\nLRU,P/N,MTBF,Cost\nLRU,P/N,(d),($)\nPump,A,40,5\nValve,B,160,2\n",
        "System,Model,MTBSAF (d),Street price\nPump,A,40,5\nPump,C,4,5\nValve,B,160,2\n",
        "Element,Device,MTBF (d),Installed cost (USD)\nPump,A,40,5\nPump,C,4,5\nValve,B,160,2\n",
        "Baugruppe;Modell;Ausfallrate (1/d);Preis (€)\nPumpe;A;0,025;5\nVentil;B;0,00625;2\n",
        "Function,Component,MTBF (d),Cost each\nPump,A,40,5\nPump,C,4,5\nValve,B,160,2\n",
    ],
)
def test_ordinary_layouts_and_headers_are_read(solved, text):
    result = solved(text, mission_time="4 d", limits={"cost": 7})
    assert (result.reliability, result.resources) == (close(BOTH), {"cost": 7})


def test_rows_that_may_be_alternatives_are_not_put_in_series(solved):
    with pytest.raises(fastrap.InputError, match="give that name to 'Category' if rows"):
        solved("Item,Category,MTBF\n10,Fan,1000\n20,Fan,4000\n30,Switch,4000\n")


def test_a_missing_column_is_blamed_on_the_header_and_not_on_the_title(solved):
    with pytest.raises(fastrap.InputError, match="row 3: missing column subsystem"):
        solved("Title,Title,Title\n\nThing,Type,MTBF\nFan,A,1000\n")


def test_what_follows_a_total_or_a_note_is_skipped_with_it(solved):
    with pytest.warns(fastrap.InputWarning) as caught:
        result = solved(f"{SHEET},,,7,Subtotal\n,,,1.4,VAT\nNotes:,,,,\n1. Prices are net.,,,,\n")
    assert (len(caught), result.resources) == (4, {"cost": 7})


def test_a_whole_and_its_pieces_are_not_taken_for_alternatives(solved):
    with pytest.raises(fastrap.InputError, match="missing column subsystem"):
        solved("Equipment,Component,MTBF\nPump,seal,1000\nPump,bearing,4000\n")


@pytest.mark.parametrize(
    ("header", "limit"),
    [
        ("Mass (kg)", "mass"),
        ("Weight kg", "mass"),
        ("mass_kg", "weight"),
        ("Price ($)", "price"),
        ("Cost USD", "price"),
        ("Power [kW]", "power"),
    ],
)
def test_a_limit_may_leave_out_the_unit(header, limit):
    assert one_part({"reliability": 0.9, header: 2}, limits={limit: 5}).resources == {limit: 4}


@pytest.mark.parametrize(
    "row",
    [
        'A,x,900,"$12,500"',
        'A,x,900.5,"12,500"',
        'A,x,"1,200,000","12,500"',
        'A,x,"250,000","£12,500"',
        "A;x;900,5;12.500",
    ],
)
def test_thousands_are_read_where_the_file_shows_them(solved, row):
    header = "subsystem,type,mtbf,cost".replace(",", row[1])
    assert solved(f"{header}\n{row}\n", limits={"cost": "$20,000"}).resources == {"cost": 12500}


@pytest.mark.parametrize(
    "header",
    [
        "Required",
        "Units required (N)",
        "No. required",
        "Qty req'd",
        "needed",
        "Min. running",
        "Duty units",
    ],
)
def test_the_number_required_is_k(header):
    assert one_part({"reliability": 0.9, header: 2}).reliability == close(0.972)


@pytest.mark.parametrize(
    ("familiar", "own"),
    [
        ({"repair_time": 24}, {"mttr": 24}),
        ({"Rebuild time (days)": 1}, {"mttr": 24}),
        ({"Repair hours": 24}, {"mttr": 24}),
        ({"MDT (h)": 24, "Maintenance crews": 1}, {"mttr": 24, "crews": 1}),
        ({"dormant_failure_rate": 1e-4}, {"standby_rate": 1e-4}),
        ({"Standby failure rate (per hour)": 1e-4}, {"standby_rate": 1e-4}),
        ({"fail_to_start": 0.02}, {"start_failure": 0.02}),
        ({"P(fail to start) %": 2}, {"start_failure": 0.02}),
        ({"FTS (per demand)": 0.02}, {"start_failure": 0.02}),
        ({"CCF beta": "5%"}, {"common_fraction": 0.05}),
        ({"Max qty": 2}, {"n_max": 2}),
        ({"Min Qty": 3}, {"n_min": 3}),
        ({"β (%)": 5}, {"common_fraction": 0.05}),
        ({"Voting": "2oo3"}, {"k": 2}),
        ({"Rebuild/Replace Time (h)": 24}, {"mttr": 24}),
        ({"Redundancy": "2N+1"}, {"n_min": 3}),
    ],
)
@pytest.mark.filterwarnings("ignore:n_max. has no effect")
def test_a_familiar_header_is_read_as_the_models_column(familiar, own):
    found, expected, plain = (
        one_part({"mtbf": 1000} | c, strategy="standby") for c in (familiar, own, {})
    )
    assert (found.reliability, found.resources) == (expected.reliability, {})
    assert found.reliability != plain.reliability or "n_min" in own


@pytest.mark.parametrize(
    ("cells", "r"),
    [
        ({"eta": 1000, "beta": 2}, math.exp(-0.25)),
        ({"β": 2, "η (h)": 1000}, math.exp(-0.25)),
        ({"Scale": 1000, "Shape": 1.5}, math.exp(-(0.5**1.5))),
        ({"weibull_scale": 1000, "weibull_shape": 2, "weibull_location": 200}, math.exp(-0.09)),
        ({"eta": 1000, "beta": 2, "gamma": 600}, 1),
        ({"AFR": "2%"}, 0.98 ** (500 / 8760)),
        ({"AFR (%)": 0.5}, 0.995 ** (500 / 8760)),
        ({"unreliability": 0.1}, 0.9),
        ({"PFD": 0.001}, 0.999),
        ({"PFDavg (%)": 0.1}, 0.999),
        ({"R (%)": 95}, 0.95),
        ({"Failures per year": 8.76}, math.exp(-0.5)),
        ({"MTBF (million hours)": 0.001}, math.exp(-0.5)),
    ],
)
def test_a_life_may_be_given_in_other_terms(cells, r):
    assert one_part(cells, n_max=1).reliability == close(r)


def test_hot_standby_is_active_and_warm_standby_needs_its_rate():
    assert one_part({"mtbf": 1000, "strategy": "Hot standby"}) == one_part({"mtbf": 1000})
    with pytest.raises(fastrap.InputError, match="column standby_rate: warm standby needs"):
        one_part({"mtbf": 1000, "strategy": "warm standby"})
    warm = one_part({"mtbf": 1000, "strategy": "warm standby", "standby_rate": 0.001})
    assert warm.reliability == close(1 - (1 - math.exp(-0.5)) ** 3)


@pytest.mark.parametrize(
    ("header", "message"),
    [
        *(
            (name, "it is an identifier")
            for name in ("part_no", "P/N", "Item #", "Serial number", "ID", "SKU")
        ),
        ("Qty", "call it k if so many must work"),
        ("fixed_cost", "use it in a formula"),
        ("Setup fee ($)", "use it in a formula"),
        ("beta", "common_fraction or a weibull_shape"),
        ("AFR", "other columns already describe the parts"),
        ("Expected failures in stock", "no model reads it"),
    ],
)
def test_what_is_no_resource_is_not_totalled_unless_a_limit_names_it(header, message):
    rows = [{"subsystem": "A", "type": "x", "mtbf": 1000, header: 0.5}]
    with pytest.warns(fastrap.InputWarning, match=message):
        problem = fastrap.Problem(rows, mission_time=1, n_max=3)
    assert fastrap.solve(problem).resources == {}
    assert fastrap.solve(problem.replace(limits={header: 1})).resources == {header: 1}


@pytest.mark.parametrize(
    "header",
    [
        "Diagnostic coverage",
        "Proof test interval (h)",
        "duty_cycle",
        "Dormant MTBF",
        "start_reliability",
        "B10",
    ],
)
def test_a_term_that_no_model_has_is_refused_by_name(header):
    with pytest.raises(
        fastrap.InputError, match="would change the answer, and no built-in model has it"
    ):
        one_part({"mtbf": 1000, header: 0.5})
    assert one_part({"mtbf": 1000, f"# {header}": 0.5}) == one_part({"mtbf": 1000})
    with pytest.warns(fastrap.InputWarning, match="no model reads it"):
        assert one_part({"PFD": 0.1, header: 0.5}).unreliability == close(0.001)


def test_a_repair_time_beside_a_repair_frequency_is_no_mttr():
    result = one_part({"mtbf": 1000, "repair_time": 2, "repair_frequency": 1})
    assert (result.availability, list(result.resources)) == (
        None,
        ["repair_time", "repair_frequency"],
    )


def workbook(path, life, change=None):
    book = openpyxl.Workbook()
    for row in (["subsystem", "type", life, "cost"], ["A", "x", 95, 1], ["B", "y", 95, 1]):
        book.active.append(row)
    change(book.active)
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("life", "number_format", "r"),
    [
        ("reliability", "0\\%", 0.95),
        ("reliability", '0.0" %"', 0.95),
        ("mtbf", '0 "days"', math.exp(-1 / 95)),
    ],
)
def test_what_a_cell_format_writes_after_a_number_counts(tmp_path, life, number_format, r):
    def change(sheet):
        sheet["C2"].number_format = sheet["C3"].number_format = number_format

    problem = fastrap.load(workbook(tmp_path / "p.xlsx", life, change), n_max=1, mission_time="1 d")
    assert fastrap.solve(problem).reliability == close(r * r)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True), "row 3: hidden"),
        (lambda sheet: setattr(sheet.column_dimensions["D"], "hidden", True), "column 4: hidden"),
        (
            lambda sheet: setattr(sheet["D2"], "font", openpyxl.styles.Font(strike=True)),
            "row 2: struck out",
        ),
    ],
)
def test_what_is_hidden_is_used_with_a_warning(tmp_path, change, message):
    with pytest.warns(fastrap.InputWarning, match=message):
        problem = fastrap.load(
            workbook(tmp_path / "p.xlsx", "mtbf", change), n_max=1, mission_time=1
        )
    assert fastrap.solve(problem).resources == {"cost": 2}


def test_the_zero_that_xlsxwriter_stores_for_a_formula_is_no_value(tmp_path):
    import xlsxwriter

    def written(value):
        with xlsxwriter.Workbook(path := tmp_path / "p.xlsx") as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["subsystem", "type", "failure_rate"])
            sheet.write_row(1, 0, ["A", "x"])
            sheet.write_formula(1, 2, "=1/1000", None, value)
        return path

    def reliability(path):
        return fastrap.solve(fastrap.load(path, n_max=1, mission_time=100)).reliability

    assert reliability(written(0.001)) == close(math.exp(-0.1))
    with pytest.raises(
        fastrap.InputError, match=r"row 2, column failure_rate: =1/1000 .a formula with no"
    ):
        reliability(written(0))
    with zipfile.ZipFile(written(0)) as old, zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b' fullCalcOnLoad="1"', b""))
    assert reliability(tmp_path / "saved.xlsx") == 1


@pytest.mark.parametrize(
    ("names", "message"), [("{}", "over 100,000 subsystems"), ("A", "over 10,000 types")]
)
def test_a_table_that_is_too_large_is_refused_before_the_rest_is_read(
    tmp_path, monkeypatch, names, message
):
    monkeypatch.setattr(row_sorter, "_SPARE_ROWS", 0)
    lines = (f"{names.format(number)},{number},0.9\n" for number in range(100_001))
    (tmp_path / "p.csv").write_text(
        "subsystem,type,reliability\n" + "".join(lines) + '"never closed'
    )
    with pytest.raises(fastrap.InputError, match=message):
        fastrap.load(tmp_path / "p.csv")


def test_only_a_table_that_is_understood_differently_has_another_fingerprint():
    """The two fingerprints are those that version 1 of the formats gave."""
    row = {
        "subsystem": "A",
        "type": "x",
        "reliability": 0.9,
        "Required": 2,
        "part_no": 7,
        "vendor": "V",
    }
    with warnings.catch_warnings(action="ignore"):
        named = fastrap.Problem([row], n_max=3, limits={"required": 9, "part_no": 30})
        assert named._fingerprint == "1d19af6e6bcfd5c9df927dc3d12f378f"
        assert (
            fastrap.Problem([row], n_max=3, limits={"required": 9})._fingerprint
            != "55c53fc85a8b1819fed2e81c9a75c1b8"
        )


def test_check_shows_how_a_sheet_was_understood(tmp_path):
    text = "Equipment,Model,Required,MTBF (years),Lambda standby (FIT),Price ($),Part no\n"
    (tmp_path / "p.csv").write_text(text + "Pump,A,2,3,10,5,71\nTotal,,,,,5,\n")
    done = run(f"check {tmp_path}/p.csv --limit cost=20 --mission-time 1y")
    lines = [" ".join(line.split()) for line in done.stdout.splitlines()]
    for line in (
        *("Equipment subsystem", "Model type", "Required k", "MTBF (years) mtbf years"),
        "Lambda standby (FIT) standby_rate per billion hours (FIT)",
        *("Price ($) resource cost, at most 20 as written", "Part no not used as written"),
        "- All parts are active: none waits on standby.",
    ):
        assert line in lines
    assert "row 3: skipped, since it is a row of totals" in done.stdout
    assert (done.exit_code, done.stderr) == (0, "")
    failed = run(f"check {tmp_path}/p.csv")
    assert (failed.exit_code, "Required" in failed.stdout) == (2, True)
    assert "needs the key mission_time" in failed.stderr
