import json
import zipfile

import openpyxl
import pytest
from lab_sheets import ods_cell as cell
from lab_sheets import open_document, saved

from dualform import InputError, read_gradations
from dualform.laboratory import grids, workbooks


@pytest.fixture
def path(tmp_path):
    return tmp_path / "results"


def read(path, text, **options):
    path.write_text(text.replace("|", "\n"), encoding="utf-8")
    return read_gradations(path, **options)


@pytest.mark.parametrize(
    "text",
    [
        "Size (mm),A,Mean,Spec max|0.1,10,11,20|1,50,51,60|10,100,100,100",
        "Sieve,Opening (mm),Mass retained (g),% retained,% passing|3/8 in,10,0,0,100|No. "
        "18,1,250,50,50|No. 140,0.1,200,40,10|Pan,,50,10,",
        "A,Size (mm)|10,0.1|50,1|100,10",
        "No.,Size,A|1,0.1,10|2,1,50|3,10,100",
        "Size,Passing|(µm),(%)|100,10|1000,50|10000,100",
        'Size (µm),A|100,10.0|"1,000",50.0|"10,000",100.0',
        "Size (mm),A|10,100%|1,50 %||Hydrometer|0.1,10%|D50,1",
        "Size (mm)  A|0.1  10|1  50|10  100",
        "Sample,Depth,10 mm,1 mm,100 µm,D50|A,2.5,100,50,10,1",
        "Sieve (mm),Mass retained (g)|10,0|1,100|0.1,80|Pan,2|Dry mass before washing,200",
        "sep=;|Size (mm);A|0,1;10|1;50|10;100",
        "Size cm,A|0.01,10|0.1,50|1,100",
        "d (m),A|0.0001,10|0.001,50|0.01,100",
        "Size µ,A|100,10|1000,50|10000,100",
        "Size (mm),A|10 (top),100|1*,50|0.1 wet,10",
        "Size (mm),A,EN 13242 lower limit,Grenze max.|0.1,10,5,20|1,50,40,60|10,100,90-100,100",
        "Size (mm),Retaining wall|0.1,10|1,50|10,100",
        "Depth (m),10,1,0.1|2,100,50,10",
        "Depth (m),2|10,100|1,50|0.1,10",
        "Sieve (mm),% passing|10,100|1,50||Hydrometer test|Time,Size (mm),% finer|1,0.1,10|4,0.07,",
        "Total wet mass (g),260|Dry mass (g),200|Sieve (mm),Retained (g)|10,0|1,100|0.1,80|Pan,2",
        "Job 12; dry mass 0.2 kg||||||||Sieve (mm),Retained (g)|10,0|1,100|0.1,80",
        "Mass before washing,200 g,after,182 g|Sieve (mm),Retained (g)|10,0|1,100|0.1,80|Pan,2",
        "Sieve (mm),Retained (g)|10,0|1,100|0.1,80|Pan,2|Washing loss,18|Total,200",
        "Sieve (mm),Retained (g)|10,0|1,100|0.1,80|,20|,200",
        "Síto (mm),Zůstatek (g)|10,0|1,100|0.1,80|Dno,20|Celkem,200",
        "Mass before washing 200|Sieve (mm),Retained (g)|10,0|1,100|0.1,80|Pan,2",
        "Mass after washing,Dry mass (g)|182,200||Sieve (mm),Retained (g)|10,0|1,100|0.1,80|Pan,2",
        "Dry mass,200|Sieve (mm),Retained (g),% retained|10,0,0|1,100,55|0.1,80,44|Pan,2,1",
        "Retained (g),Sieve (mm),Sample|0,10,A|100 g,1,A|\uff18\uff10,0.1,A|20,Pan,A",
        "Size,A,Spec max|mm,-,-|0.1,10,20|1,50,60|10,100,100",
        "Sizes in cm||Size,A|0.01,10|0.1,50|1,100",
        "Hole,From,To,10,1,0.1|B1,0.5,1,100,50,10",
        "Sieve (mm),Cumulative retained|10,0|1,100|0.1,180|Pan,200",
        "Sieve (mm),Cumulative mass retained|10,0|1,100|0.1,180|Pan,20",
        "Sieve (mm),Cumulative mass retained|10,0|1,100|0.1,180|Total,200",
        "Sieve (mm),% retained|10,0|1,0.5|0.1,0.4|Pan,0.1",
    ],
)
def test_one_curve_in_many_guises(path, text):
    found = read(path, text)
    (sample,) = found.samples
    assert not found.warnings
    assert (sample.sieves, sample.passing) == (
        pytest.approx((0.1, 1, 10)),
        pytest.approx((10, 50, 100)),
    )
    assert sample.sizes["D30"] == pytest.approx(10**-0.5)
    assert (sample.sizes["D5"], sample.fines) == (None, None)


def test_samples_side_by_side_on_their_own_sieves(path):
    found = read(path, "Size (mm),A,Size (mm),B|0.1,10,0.2,5|1,50,2,60|10,100,20,100")
    assert [(s.name, s.sizes["D100"]) for s in found.samples] == [("A", 10), ("B", 20)]


@pytest.mark.parametrize(
    ("text", "says", "option"),
    [
        ("Size,A|63,10|250,50|2000,100", "--unit", {"unit": "um"}),
        ("Sieve,A|4,100|10,80|40,50|100,20|200,5", "--unit", {"unit": "astm"}),
        ("Size,A|0.000075,10|0.00025,50|0.002,100", "--unit", {"unit": "m"}),
        (
            "Mass (g),200|Dry mass (g),200|Size (mm),Retained (g)|10,0|1,100|0.1,180",
            "--values",
            {"values": "cumulative_retained"},
        ),
        ("Size (mm),A|0.1,0.1|1,0.5|10,0.9", "--values", {"values": "fraction"}),
        ("Size (mm),A|0.1,90|1,50|10,0", "--values", {"values": "cumulative_retained"}),
        ("Size (mm);A|1,180;10|2,360;50|4,750;100", "--decimal", {"decimal": "comma"}),
        ("Size (mm),A|0.1,10|1,50|10,100|0.1,12|1,52|10,100", "--layout", {"layout": "wide"}),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(path, text, says, option):
    with pytest.raises(InputError, match=says):
        read(path, text)
    assert read(path, text, **option).samples[0].sizes["D50"]


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("Size (mm),A|0.1,10|1,140|10,100", "cell B3 is 140"),
        ("Size (mm),0.1,1,10|A,10,-5,100", "cell C2 is -5"),
        ("Size (φ),A|1,90|2,50|3,10", "phi scale.*--unit"),
        ("Tyler mesh,A|4,100|10,60|35,20", "Tyler.*--unit"),
        ("Mesh,A|4,100|14,60|28,40|48,20", "not all ASTM.*--unit"),
        ("Size (ft),A|0.003,10|0.013,50|0.07,100", "unknown unit 'ft'.*--unit"),
        ("Depth (m),Fines (%)|0.5,10|1,20|2,30|4,40", "no sieve results"),
        ("Size (mm),Spec min,Spec max|0.1,5,10|1,40,50|10,100,100", "no column is a sample"),
        ("Size (mm),Passing|0.1,#REF!|1,#REF!|10,#REF!", "no sieve results|cell B2"),
        ("Size (mm),A|0.1,10|0.2,20|O.5,30|1,50|10,100", "cell A4 is 'O.5'"),
        ("Size (mm),A|0.1,10|0.2,20|,30|1,50|10,100", "cell A4"),
        ("Size (mm),A|0.1,10|1,50|-10,100", "cell A4"),
        ("Size (mm),A|0.1,10,5|1,50,2|10,100,0", "no heading"),
        ("Size (mm),Mass retained (g)|0.1,10|1,50|10,30", "no pan"),
        ("Size (mm),% retained|1,30|10,50|Pan,5", "sum to 85"),
        ("Name,10,5,n/a,1,0.5,0.25|A,100,90,70,50,30,10", "cell D1"),
        ("A,B,C|3.3,4.1,2.9|27.2,31.4,22.8|71.9,77.7,68.4", "no sieve results"),
        ("", "no sieve results"),
        ("name,age|Ada,36|Alan,41|Kurt,71", "no sieve results"),
        ('"GROUP","PROJ"|"HEADING","PROJ_ID"', "GRAT"),
    ],
)
def test_an_impossible_file_names_the_cell(path, text, says):
    with pytest.raises(InputError, match=says):
        read(path, text)


def test_a_bad_test_does_not_stop_the_file(path):
    found = read(path, "Size (mm),A,B|0.1,10,10|1,50,5|1,52,5|2,60,60|10,100,100")
    assert (found.samples[0].passing[1], found.samples[1].sizes["D60"]) == (51, None)
    assert any("B: it falls" in w for w in found.warnings) and "averaged" in found.warnings[0]


def test_selecting_samples(path, command):
    text = "Size (mm),TP1,TP2,BH[1]|0.1,10,11,12|1,50,51,52|10,100,100,100"
    assert [s.name for s in read(path, text, samples=["BH[1]", "tp2*"]).samples] == ["TP2", "BH[1]"]
    assert (
        len(
            json.loads(command("gradation", path, "--samples", "TP*", "--json", "-").out)["samples"]
        )
        == 2
    )
    assert "wide table" in command("gradation", path, "--report", "r.html").out
    assert "Did you mean 'TP1'" in command("gradation", path, "--samples", "TP11").err


def test_percent_formats_and_uncomputed_formulas(path):
    def save(last):
        book = openpyxl.Workbook()
        for row in [["Size (mm)", "A"], [0.1, 0.1], [1, 0.5], [10, last]]:
            book.active.append(row)
            book.active.cell(book.active.max_row, 2).number_format = "0%"
        book.save(path)

    save(0.9)
    assert read_gradations(path).samples[0].passing == (10, 50, 90)
    save("=B3+0.4")
    assert "B4 is 'a formula with no saved value'" in read_gradations(path).warnings[0]


def test_an_open_document_with_percentages_an_error_and_endless_cells(path):
    error = cell("string", "#DIV/0!", 'office:string-value="" table:formula="of:=1/0"')
    tenth, half = (cell("percentage", more=f'office:value="{v}"') for v in (0.1, 0.5))
    path.write_bytes(saved([["Size (mm)", "A"], [0.1, tenth], [1, half], [10, error]], "ods"))
    found = read_gradations(path)
    assert found.samples[0].passing == (10, 50) and "B4 is '#DIV/0!'" in found.warnings[0]
    many = cell("float", more='office:value="1" table:number-columns-repeated="9000"')
    path.write_bytes(
        open_document(
            f'<table:table-row table:number-rows-repeated="900000">{many}</table:table-row>'
        )
    )
    with pytest.raises(InputError, match="limit of 5,000,000 cells"):
        read_gradations(path)


def test_faulty_styles_do_not_stop_a_workbook(path):
    book = openpyxl.Workbook()
    for row in [["Size (mm)", "A"], [0.1, 0.1], [1, 0.5], [10, 1]]:
        book.active.append(row)
        book.active.cell(book.active.max_row, 2).number_format = "0%"
    book.save(whole := path.with_name("whole"))
    with zipfile.ZipFile(whole) as sound, zipfile.ZipFile(path, "w") as faulty:
        for name in sound.namelist():
            faulty.writestr(name, sound.read(name).replace(b'<color theme="1"', b'<color rgb="F"'))
    with pytest.raises(ValueError):
        openpyxl.load_workbook(path.open("rb"))
    assert read_gradations(path).samples[0].passing == (10, 50, 100)


@pytest.mark.parametrize(
    ("heading", "encoding"),
    [
        ("Síto (mm);Tří křížů", "cp1250"),
        ("Размер сита (мм);Проба", "cp1251"),
        ("粒径 (mm);試料", "cp932"),
        ("Größe (mm);Süd", "cp850"),
    ],
)
def test_another_code_page_gives_the_figures_and_a_warning(path, heading, encoding):
    path.write_bytes(f"{heading}\n0,125;10\n1;50\n8;100".encode(encoding))
    found = read_gradations(path)
    assert (found.samples[0].sieves, found.samples[0].passing) == ((0.125, 1, 8), (10, 50, 100))
    assert "garbled" in found.warnings[0]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    "names",
    [
        "3,2,1 - 1/2,1,3/4,3/8,4,10,200",
        '3" (75),2 in.,1½",1",3/4" (19),9.5 (3/8),4.75 (#4),#10 (2.0),No. 200 (washed)',
    ],
)
def test_american_sieves(path, names, order):
    rows = [f"{name},{100 - 10 * i}" for i, name in enumerate(names.split(","))][::order]
    (sample,) = read(path, "|".join(["Sieve,Passing", *rows])).samples
    assert sample.sieves == (0.075, 2, 4.75, 9.5, 19, 25, 37.5, 50, 75)


@pytest.mark.parametrize(
    ("text", "says", "sizes"),
    [
        ("Size (mm),A|0.1,10|0.5,3O|1,50|10,100", "cell B3 is '3O'", [1]),
        ("Size (mm),A|0.02,20|0.05,30.8|0.075,30|1,50|10,100", "levelled", [1]),
        ("Size (mm),A|0.02,20|0.05,31.2|0.075,30|1,50|10,100", "no sizes", [None]),
        ("Size (mm),A|10,100|1,50|0.1,10|Finest,4", "B5 touch the table", [1]),
        ("Size (mm),A|Top,100|10,90|1,50|0.1,10", "B2 touch the table", [1]),
        ("Size (mm),S1,S2,Remarks|10,100,,|1,50,,|0.1,10,,", "S2: it has no figures", [1, None]),
        ("Size (mm),A,B|10,100,#N/A|1,50,#REF!|0.1,10,#REF!", "B: it has no figures", [1, None]),
        ("% retained|Size (mm),A,B|10,0,0|1,50,30|0.1,40,40|Pan,10,10", "sum to 80", [1, None]),
        (
            "Dry mass,300|Size (mm),Retained (g),% passing|10,0,100|1,100,50|0.1,80,10",
            "give 40 %",
            [1],
        ),
        ("Size (mm),A,Upper|0.1,10,20|1,50,50|10,100,100", "Upper: read as", [1, 1]),
        ("Size (Sv),A|0.1,10|1,50|10,100", "unknown unit 'sv'", [1]),
        ("Weight,500|Size (mm),Retained (g)|10,0|1,100|0.1,80|Pan,20", "B1 is not used", [1]),
        ("Size (mm),A|0.1,10|1,50|10,100||Sample,0.1,1,10|B,5,40,100", "second run", [1]),
    ],
)
def test_a_doubt_gets_a_warning_and_the_rest_is_read(path, text, says, sizes):
    found = read(path, text)
    assert says in " ".join(found.warnings)
    assert [sample.sizes["D50"] for sample in found.samples] == sizes


def test_sieves_and_hydrometer_on_two_sheets(path):
    book = openpyxl.Workbook()
    for name, rows in {
        "Sieving": [[10, 100], [0.063, 40]],
        "Hydrometer": [[0.04, 30], [0.002, 5]],
    }.items():
        sheet = book.create_sheet(name)
        for row in [["Size (mm)", "Percent finer"], *rows]:
            sheet.append(row)
    book.save(path)
    assert [s.passing for s in read_gradations(path).samples] == [(5, 30, 40, 100)]


def test_every_number_is_used_or_accounted_for(path, command):
    found = read(
        path,
        "Job,2417||Size (cm),A,B,Mean,Spec max|0.01,10,12,11,20|"
        "0.1,50,52,51,60|1,100,100,100,100||D50,1,0.9",
    )
    assert (
        found.layout
        == "wide table (a column for each sample), percent passing in B4:C6, sizes in cm in A4:A6"
    )
    assert [entry.what for entry in found.left_out] == [
        "D4:D6 (Mean)",
        "E4:E6 (Spec max)",
        "B1, B8:C8",
    ]
    assert "D4:D6 (Mean): a summary" in command("gradation", path).out


def test_an_ags_file_with_a_heading_twice_and_a_bad_cell(path):
    head = "GROUP,GRAT|HEADING,LOCA_ID,GRAT_SIZE,GRAT_PERP,GRAT_PERP"
    found = read(path, f"{head}|DATA,A,1,1,50|DATA,A,2,2,lost|DATA,A,10,3,100")
    assert found.samples[0].passing == (50, 100)
    assert "line 4 is 'lost'" in found.warnings[0] and "GRAT_PERP twice" in found.warnings[1]


def test_limits(path):
    path.write_bytes(b"1" * (grids.FILE_BYTES + 1))
    with pytest.raises(InputError, match="limit of 30 MB"):
        read_gradations(path)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * (workbooks.UNPACKED_BYTES + 1))
    with pytest.raises(InputError, match="limit of 100 MB"):
        read_gradations(path)
