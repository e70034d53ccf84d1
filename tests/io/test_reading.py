"""Users' files give the clean file's numbers, or a message that says what to pass."""

import calendar
import json
import random

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from support import ROOT

import lagfield as lf
from lagfield.io import source

INPUTS = ROOT / "tests" / "inputs"
EXPECTED = json.loads((INPUTS / "expected.json").read_text())
NAN = np.nan
pytestmark = pytest.mark.filterwarnings("ignore::lagfield.DataWarning")


@pytest.fixture
def file(tmp_path):
    def write(text):
        path = tmp_path / "data.txt"
        path.write_bytes(text.replace("¶", "\n").encode() if isinstance(text, str) else text)
        return path

    return write


@pytest.mark.parametrize("name", EXPECTED)
def test_the_sample_files(name):
    case = EXPECTED[name]
    if "error" in case:
        with pytest.raises(lf.InputError, match=case["error"]):
            lf.read_series(INPUTS / name)
        return
    x = lf.read_series(INPUTS / name)
    assert_array_equal(x, np.array(case["values"], float))
    assert "start" not in case or (x.index[0] == pd.Timestamp(case["start"]) and x.index.freq)


@pytest.mark.parametrize(
    ("text", "values", "start", "freq"),
    [
        ('"","date","x"¶"1",2021-01-01,5¶"2",2021-02-01,7', [5, 7], "2021-01", "MS"),
        ('"year" "x"¶"1" 1901 5.5¶"2" 1902 7', [5.5, 7], "1901", "YS-JAN"),
        ('"","x"¶"1",5¶"2",3¶"3",9', [5, 3, 9], None, None),
        ("Année;Mois;v¶2020;décembre;1¶2021;janvier;2¶;février;3", [1, 2, 3], "2020-12", "MS"),
        ("2020 3 5¶2020 4 6¶2021 1 7¶2021 2 8", [5, 6, 7, 8], "2020-07", "QS-JAN"),
        ("year,month,day,hour,v¶2020,1,2,23,5¶2020,1,3,0,6", [5, 6], "2020-01-02 23:00", "h"),
        ("date;heure;v¶13/01/2021;00:00;5¶13/01/2021;00:30;6", [5, 6], "2021-01-13", "30min"),
        ("t,v¶2021-03-28T01:00+01:00,1¶2021-03-28T03:00+02:00,2", [1, 2], "2021-03-28", "h"),
        ("d,v¶1/13/21 11:00 PM,1¶1/14/21 12:00 AM,2", [1, 2], "2021-01-13 23:00", "h"),
        (
            "d,v¶2021-01-07,1¶2021-01-08,2¶2021-01-11,3¶2021-01-13,4",
            [1, 2, 3, NAN, 4],
            "2021-01-07",
            "B",
        ),
        ("d,v¶2021-01-31,1¶2021-02-28,2¶2021-04-30,3", [1, 2, NAN, 3], "2021-01-31", "ME"),
        ("d,v¶2021-01-04,1¶2021-01-11,2¶2021-01-25,3", [1, 2, NAN, 3], "2021-01-04", "W-MON"),
        ("d,v¶01/11/2020,1¶01/12/2020,2¶01/01/2021,3", [1, 2, 3], "2020-11", "MS"),
        ("d,v¶11/01/2020,1¶12/01/2020,2¶01/01/2021,3", [1, 2, 3], "2020-11", "MS"),
        ("d;v¶déc.-99;1¶janv.-00;2", [1, 2], "1999-12", "MS"),
        ("d;v¶1er trimestre 2021;1¶2e trimestre 2021;2", [1, 2], "2021", "QS-JAN"),
        ("date value¶Jan 2021 1,5¶Feb 2021 2,25", [1.5, 2.25], "2021", "MS"),
        ("date,v¶202112,1¶202201,2", [1, 2], "2021-12", "MS"),
        ("time,value¶1959,1¶1959.083,2¶1959.167,3", [1, 2, 3], "1959", "MS"),
        ("1790,3.9¶1800,5.3¶1810,7.2", [3.9, 5.3, 7.2], "1790", "10YS-JAN"),
        (
            '"Libellé";"Indice";"Codes"¶"idBank";"001";""¶"Mise à jour";"15/01/2024";""¶'
            '"Période";"";""¶"2021-02";"7.5";"A"¶"2021-01";"6";"A"',
            [6, 7.5],
            "2021",
            "MS",
        ),
        (
            '2021¶¶date,"long¶name"¶2021-01,1¶# note¶,¶2021-02,2¶¶2024-05-06¶Source: x, y',
            [1, 2],
            "2021",
            "MS",
        ),
        ("country,date,v¶New Zealand,2021-01,1¶New Zealand,2021-02,2", [1, 2], "2021", "MS"),
        (
            "   Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec¶1949 1 2¶1950 3",
            [1, 2, 3],
            "1949-11",
            "MS",
        ),
        (
            "     Qtr1 Qtr2¶2019         1¶2020    4    5¶     Qtr3 Qtr4¶2019    2    3¶2020",
            [1, 2, 3, 4, 5],
            "2019-04",
            "QS-JAN",
        ),
        (
            "Année;T1;T2;T3;T4;Total¶2020;5;6;;;11¶2019;1;;3,5;4;8,5",
            [1, NAN, 3.5, 4, 5, 6],
            "2019",
            "QS-JAN",
        ),
        ("Time Series:¶Start = 1¶End = 3¶[1] 5.5 6¶[3] 7", [5.5, 6, 7], None, None),
        ("valeur¶12,5¶13,25", [12.5, 13.25], None, None),
        ("12,5¶13¶14,25¶NA", [12.5, 13, 14.25, NAN], None, None),
        ("1 020¶12 500", [1020, 12500], None, None),
        ("112 118 132 129¶121 135 148 148", [112, 118, 132, 129, 121, 135, 148, 148], None, None),
        ("1, 2.5, −3e2, 4", [1, 2.5, -300, 4], None, None),
        ("x¶1.204¶2.351", [1.204, 2.351], None, None),
        ("t;v¶1;1'204.5¶2;12’000", [1204.5, 12000], None, None),
        ("LAST UPDATE,TIME_PERIOD,v¶15/01/24,2020,1¶15/01/24,2021,2", [1, 2], "2020", "YS-JAN"),
        ("id,Year,Period,v¶LNS,2020,M01,1¶LNS,2020,M02,2", [1, 2], "2020", "MS"),
        ("an;trimestre;v¶2020;1er trimestre;1¶2020;2e trimestre;2", [1, 2], "2020", "QS-JAN"),
        ("Trimestre;v¶2020-4;1¶2021-1;2", [1, 2], "2020-10", "QS-JAN"),
        ("d;v¶1Q21;1¶2Q21;2", [1, 2], "2021", "QS-JAN"),
        ("YEAR,MO,DY,v¶2020,1,31,1¶2020,2,1,2", [1, 2], "2020-01-31", "D"),
        ("year,mm¶2019.0,1¶2020.0,2¶2021.0,3", [1, 2, 3], "2019", "YS-JAN"),
        ("nom;AAAAMM;RR¶Paris;202002;2¶Paris;202001;1", [1, 2], "2020", "MS"),
        ("DATE;T¶2020010100;1¶2020010101;2", [1, 2], "2020", "h"),
        ("Date;v¶44197;1¶44228;2", [1, 2], "2021", "MS"),
        ("date;heure;v¶13/01/2021;0;1¶13/01/2021;1;2", [1, 2], "2021-01-13", "h"),
        ("date;heure;v¶13/01/2021;00h00;1¶13/01/2021;01h00;2", [1, 2], "2021-01-13", "h"),
        ("d,v¶2024-03-01 00:00+01:00,1¶2024-04-01 00:00+02:00,2", [1, 2], "2024-03", "MS"),
        ("Start = 1871 ¶End = 1873 ¶Frequency = 1 ¶[1] 5 6¶[3] 7", [5, 6, 7], "1871", "YS-JAN"),
        (",0¶2021-01-01,1¶2021-02-01,2", [1, 2], "2021", "MS"),
        (",0¶0,1.5¶1,2.5", [1.5, 2.5], None, None),
        ('"date,v"¶"2021-01,1"¶"2021-02,2"', [1, 2], "2021", "MS"),
        ("date,v¶,-¶2021-01,///¶2021-02,2", [NAN, 2], "2021", "MS"),
        ("an;v¶2019;1¶2020;2¶(1);provisoire", [1, 2], "2019", "YS-JAN"),
        ("sexe;an;v¶Ensemble;2019;1¶Ensemble;2020;2", [1, 2], "2019", "YS-JAN"),
        (
            f"Year,{','.join(calendar.month_abbr[1:])},DJF,MAM,JJA,SON¶1880,1,2",
            [1, 2],
            "1880",
            "MS",
        ),
    ],
)
def test_forms(file, text, values, start, freq):
    x = lf.read_series(file(text))
    assert_array_equal(x, values)
    if start:
        assert (x.index[0], x.index.freqstr) == (pd.Timestamp(start), freq)
    else:
        assert isinstance(x.index, pd.RangeIndex)


@pytest.mark.parametrize(
    ("text", "message", "options", "values"),
    [
        (
            "d,a,B b¶2021-01,1,2¶2021-02,3,4",
            r"\['a', 'B b'\].*column=",
            {"column": " b  B"},
            [2, 4],
        ),
        (
            "d,v¶01/01/2021,1¶01/02/2021,2¶01/03/2021,3",
            "line 3.*dayfirst",
            {"dayfirst": True},
            [1, 2, 3],
        ),
        (
            'd,v¶2021-01,"1,204"¶2021-02,"1,310"',
            "line 2.*'1,204'.*decimal=",
            {"decimal": "."},
            [1204, 1310],
        ),
        ("d;v¶2021-01;1.204¶2021-02;1.310", "decimal=", {"decimal": ","}, [1204, 1310]),
        ("d,v¶2021-01,987¶2021-02,1.310", "decimal=", {"decimal": ","}, [987, 1310]),
        ("12,5¶17,25", "one number or several.*sep=", {"sep": ""}, [12.5, 17.25]),
        (
            "d,v¶2021-01,x¶2021-02,2¶2021-03,3",
            "line 2 has 'x'.*missing=",
            {"missing": "x"},
            [NAN, 2, 3],
        ),
        ("5;2;3¶4;5;6", "by_row=True", {"by_row": True}, [5, 2, 3, 4, 5, 6]),
        (
            "v¶1.204¶987¶12.400¶98¶123.400",
            "decimal=",
            {"decimal": ","},
            [1204, 987, 12400, 98, 123400],
        ),
        (
            "d,v¶2021-01,x¶2021-02,-99.90¶2021-03,3",
            "missing=",
            {"missing": ["x", -99.9]},
            [NAN, NAN, 3],
        ),
        (
            "d,v¶2021-01,x¶2021-02,-9999999¶2021-03,3",
            "missing=",
            {"missing": ["x", -9999999.0]},
            [NAN, NAN, 3],
        ),
        ("date;lever;v¶2021-01-13;08:40;5¶2021-01-14;07:39;6", "column=", {"column": "v"}, [5, 6]),
        ("date,t,rain¶,degC,mm¶2021-01,1,5¶2021-02,2,6", "column=", {"column": "rain"}, [5, 6]),
        ("Price,a,b¶Ticker,X,X¶Date,,¶2021-01,1,5¶2021-02,2,6", "column=", {"column": "b"}, [5, 6]),
    ],
)
def test_an_ambiguous_file_names_the_argument_that_settles_it(file, text, message, options, values):
    with pytest.raises(lf.InputError, match=message):
        lf.read_series(file(text))
    assert_array_equal(lf.read_series(file(text), **options), values)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2021-01,1O¶2021-02,2¶2021-03,3", "line 1 has '1O'"),
        ("2O21-01,1¶2021-02,2¶2021-03,3", "line 1 has '2O21-01'.*not a date"),
        ("d,v¶2021-01,1¶2021-02,2¶2O21-03,3", "line 4 has '2O21-03'"),
        ("1O.5¶2¶3", "line 1 has '1O.5'"),
        ("1 2 3¶4 x 6¶7", "line 2 has 'x'"),
        ("year,v¶1901,1¶19O2,2¶1903,3", "line 3 has '19O2'"),
        ("year,v¶1901,1¶1902,2¶1902,3", "line 4 has '1902'.*line 3 has too"),
        ("d,v¶2021-02-28,1¶2021-02-30,2", "line 3.*not a real date"),
        ("d,v¶13/01/2021,1¶01/14/2021,2", "not a real date when read like the others"),
        ("d;v¶2021-01;1,5¶2021-02;2.5¶2021-03;3,5", "line 3 has '2.5'"),
        ("date,v¶2021-01,1,5¶2021-02,2,5", "2 names and its lines have 3 cells"),
        ("d,v¶2021-01,1¶2021-02,2,5¶2021-03,3", "line 3 has 3 cells"),
        ('d,"a¶b"¶2021-01,1¶2021-02,?!', "line 4"),
        ("d,v¶2021-01-01,1¶2021-01-09,2¶2021-03-14,3¶2021-03-19,4", "too irregular"),
        ("", "empty"),
        ("v¶1¶2¶#DIV/0!", "line 4 has '#DIV/0!'"),
        ("mois;v¶mras 2021;5¶avril 2021;6¶mai 2021;7", "line 2 has 'mras 2021'"),
        ("mois;v¶mars 2021;5¶avril 2021;6¶mia 2021;7", "line 4 has 'mia 2021'"),
        ("saison;v¶2001/02;1¶2002/03;2¶2003/04;3", "too irregular"),
        ("an;semaine;v¶2020;1;5¶2020;2;6¶2020;3;7", "several numeric columns"),
        ("date,value", "no numbers"),
        (b"\xd0\xcf\x11\xe0\0\0", "Save it as CSV or .xlsx"),
        (b"PK\x03\x04 cut short", "not a whole .xlsx"),
    ],
)
def test_a_fault_is_quoted_with_its_line(file, text, message):
    with pytest.raises(lf.InputError, match=f"data.txt: .*{message}"):
        lf.read_series(file(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("d,v¶2021-01,1¶2021-02,2¶2021-04,3", "1 period.*2021-03-01"),
        ("d,v¶2021-01,1¶2021-02,2¶Total,3", "Line 4, 'Total 3'"),
        ("d,v¶2021-01,1¶2021-02,-999", r"missing=\[-999\]"),
        ("d,v¶Jan-49,1¶Feb-49,2", "read as 2049"),
        ("v¶1¶¶2", "Line 3 is blank"),
        ("d,v¶week 1,5¶week 2,3", "not understood as dates"),
        ("d,v¶2021-W02,5¶2021-W01,3", "not understood as dates"),
        ("1;5.5¶2;6.5¶4;7.5", "not understood as dates"),
        ("v¶abc¶1¶2", "taken from line 2.*header=1"),
        ("1901 15¶190216¶1903 17¶1904 18", "line after line"),
        ("mois;v¶mars 2021;5,5¶avril 2021;6,5¶mai 2021;7¶juin 20218,5", "Line 5"),
    ],
)
def test_what_is_doubtful_warns(file, text, message):
    with pytest.warns(lf.DataWarning, match=message):
        lf.read_series(file(text))


def test_a_file_too_large_is_refused_unread(file, monkeypatch):
    monkeypatch.setattr(source, "MOST_BYTES", 10)
    with pytest.raises(lf.InputError, match="over the limit"):
        lf.read_series(file("1¶" * 6))


def test_tables_of_sites_and_of_curves(file):
    text = 'Sols¶¶"";" X ";"Zinc";"Lieu"¶"1";181 072;1,204;"a; b"¶'
    text += '"2";181 025;nd;c¶"3";3,5;2,000;¶Source : x'
    expected = pd.DataFrame(
        {"X": [181072, 181025, 3.5], "Zinc": [1.204, NAN, 2], "Lieu": ["a; b", "c", None]}
    )
    pd.testing.assert_frame_equal(lf.read_table(file(text)), expected)
    curves = lf.cut_curves(lf.load("electricity")["demand"])
    for labels in (curves.index, [f"day {k}" for k in range(365)]):
        found = lf.read_table(file(curves.set_axis(labels).rename_axis("day").to_csv())).set_index(
            "day"
        )
        assert_array_equal(found, curves)
        assert list(found.index) == list(labels)
    meuse = lf.read_table(ROOT / "data/meuse.csv")
    assert_array_equal(meuse[["x", "om"]], lf.load("meuse")[["x", "om"]])
    with pytest.raises(lf.InputError, match="line 3 has '2A'"):
        lf.read_table(file("dept,z¶01,5¶2A,6¶75,7"))
    assert list(lf.read_table(file("dept,z¶01,5¶2A,6¶75,7"), text="Dept")["dept"]) == [
        "01",
        "2A",
        "75",
    ]


@pytest.mark.parametrize("line", [2, 3, 4])
@pytest.mark.parametrize("place", [1, 2])
@pytest.mark.parametrize("typo", ["abc", "<LD", "#DIV/0!", "about 3"])
def test_a_mistyped_site_is_never_dropped(file, line, place, typo):
    rows = [row.split(",") for row in ["site,x,z", "Pré,1,2", "Bas,3,4", "Pont,5,6"]]
    rows[line - 1][place] = typo
    with pytest.raises(lf.InputError, match=f"line {line} has '{typo}'"):
        lf.read_table(file("¶".join(map(",".join, rows))))


@pytest.mark.parametrize(
    ("text", "names", "last"),
    [
        ("s,x,z¶P01,1,2¶P02,2,3¶Paris,3,4", ["s", "x", "z"], [2, 3, 4]),
        ("s,x,z¶,-,-¶Pré,1,2¶Bas,2,3¶Total,3,5", ["s", "x", "z"], [2, 3]),
        ("s,x,z¶Pré,1,2¶Bas,2,3¶Source : un labo,,", ["s", "x", "z"], [2, 3]),
        ('"x" "z"¶"Le Pré" 1 2¶"Bas" 2 3', ["column 1", "x", "z"], [2, 3]),
        ("pays,2019,2020¶FR,1,2¶DE,2,3", ["pays", "2019", "2020"], [2, 3]),
        ("id,2021-01,2021-02¶a,1,2¶b,2,3", ["id", "2021-01", "2021-02"], [2, 3]),
        ("x,date¶1,¶2,2021-01-13", ["x", "date"], [pd.NaT, pd.Timestamp("2021-01-13")]),
    ],
)
def test_the_edges_of_a_table(file, text, names, last):
    table = lf.read_table(file(text))
    assert (list(table), list(table[names[-1]])) == (names, last)


def test_curves_under_a_line_of_figures_ask_for_the_header(file):
    path = file("nm,850,852¶a,1,2¶b,3,4")
    with pytest.warns(lf.DataWarning, match="header=1"):
        lf.read_table(path)
    assert list(lf.read_table(path, header=1)["852"]) == [2, 4]


def test_a_column_of_mostly_listed_marks_is_numbers(file):
    assert_array_equal(lf.read_table(file("a,z¶1,x¶2,x¶3,5"), missing="x")["z"], [NAN, NAN, 5])


def test_a_workbook_with_several_sheets(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    for name in ("A", "B"):
        page = book.create_sheet(name)
        for row in ([], [None, "year", "v"], [None, 2001, 1.204], [None, "2002", "2,5"]):
            page.append(row)
    book.save(path := tmp_path / "book.xlsx")
    with pytest.raises(lf.InputError, match=r"sheet=.*\['A', 'B'\]"):
        lf.read_series(path)
    assert lf.read_series(path, sheet="b").to_dict() == {
        pd.Timestamp("2001"): 1.204,
        pd.Timestamp("2002"): 2.5,
    }


FRENCH = "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.".split()
DAYS = [
    "{:%Y-%m-%d}",
    "{:%d/%m/%Y}",
    "{:%m/%d/%Y}",
    "{:%d.%m.%y}",
    "{0.day} {fr} {0.year}",
    "{:%d-%b-%Y}",
]
WRITINGS = {
    "MS": [
        *DAYS,
        "{:%Y-%m}",
        "{:%m/%Y}",
        "{fr}-{:%y}",
        "{:%B %Y}",
        "{:%YM%m}",
        "{0.year}|{0.month}",
        "{0.year}|{fr}",
    ],
    "QS": [
        "{0.year}-T{0.quarter}",
        "Q{0.quarter} {0.year}",
        "{0.year}|Q{0.quarter}",
        "{:%Y-%m-%d}",
    ],
    "YS": ["{:%Y}", "{:%d/%m/%Y}"],
    "D": DAYS,
    "B": DAYS,
    "h": ["{:%Y-%m-%d %H:%M}", "{:%Y-%m-%dT%H:%M:%SZ}"],
}


@pytest.mark.parametrize("seed", range(400))
def test_a_series_written_in_a_random_mix_of_forms_reads_back(seed, tmp_path):
    pick, rng = random.Random(seed).choice, np.random.default_rng(seed)
    freq, sep = pick(list(WRITINGS)), pick([",", ";", "\t", " ", "xlsx"])
    index = pd.date_range(f"{pick(range(1970, 1990))}-{pick(range(1, 13))}", periods=35, freq=freq)
    x = pd.Series((rng.normal(size=35) * pick([1, 1e3, 1e6])).round(pick([1, 2])), index)
    x.iloc[[pick(range(1, 34)), 20]] = NAN
    encoding, decimal = pick(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]), pick(".,")
    groups = (
        ["", "\u00a0", "'", ".,".replace(decimal, "")]
        + [" "] * (sep != " ")
        + ["\u202f"] * ("utf" in encoding)
    )
    group, minus, blank = (
        pick(groups),
        pick("-−" if "utf" in encoding else "-"),
        pick(["NA", "n.d.", "#N/A", "..", ":"] + [""] * (sep != " ")),
    )
    form, numbered = pick(WRITINGS[freq]), pick([False, False, True])

    def number(value):
        table = str.maketrans({",": group, ".": decimal, "-": minus})
        return (
            blank
            if np.isnan(value)
            else value
            if sep == "xlsx" and pick([0, 1])
            else f"{value:,.2f}".translate(table)
        )

    rows = [
        [*form.format(t, fr=FRENCH[t.month - 1]).split("|"), number(v)]
        for t, v in x.drop(index[20]).items()
    ]
    rows = rows[:: pick([1, -1])]
    names = (
        ["Année", "Trimestre" if freq == "QS" else "MOIS"]
        if "|" in form
        else [pick(["Date", "période"])]
    )
    if numbered or pick([True, True, False]):
        rows = [[*names, pick(["Débit", "value"])], *rows]
        rows = [[str(k or ""), *row] for k, row in enumerate(rows)] if numbered else rows
    above = pick([[], [["Débit mensuel de la rivière, 1970-2020"], []], [["# made on 2024-01-05"]]])
    rows = [
        *above,
        *rows,
        *pick([[], [[], ["Source : un service de mesure, 2024"]], [["(1) chiffres provisoires"]]]),
    ]
    path = tmp_path / "data"
    if sep == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    else:
        always, end = pick([False, True]), pick(["\n", "\r\n", "\r"])

        def cell(text, row):
            return (
                f'"{text}"'
                if len(row) > 1 and (always or sep in text or not text and sep == " ")
                else text
            )

        path.write_bytes(
            end.join(sep.join(cell(text, row) for text in row) for row in rows).encode(encoding)
        )
    found = lf.read_series(path)
    assert_array_equal(found, x)
    assert list(found.index) == list(index) and found.index.freq == index.freq


def test_a_year_by_month_table_in_any_alignment(file):
    x = lf.load("air_passengers")[4:-3]
    table = x.groupby([x.index.year, x.index.month]).first().unstack()
    table = table.set_axis(calendar.month_abbr[1:], axis=1).rename_axis(None)
    for text in (table.to_string(na_rep=""), table.to_csv(), table.to_csv(sep=" ")):
        assert lf.read_series(file(text)).equals(x)
