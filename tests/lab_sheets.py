"""Gradings written out as laboratories write them."""

import io
import zipfile
from dataclasses import dataclass
from itertools import pairwise
from xml.sax.saxutils import escape

import openpyxl
import xlwt

ASTM = {0.075: "No. 200", 0.15: "#100", 0.425: "No. 40", 0.85: "No.20", 2.0: "#10", 4.75: "No. 4",
        9.5: '3/8"', 19.0: "3/4 in", 37.5: '1 1/2"'}  # fmt: skip
HYDROMETER = (0.0014, 0.0062, 0.021, 0.047)
QUANTITIES = ("passing", "cumulative", "retained", "mass", "cumulative mass", "fraction")
# The sieve, the sample, the pan, the mass before washing, and each quantity.
WORDS = {
    "en": ("Size", "Sample", "Pan", "Dry mass before washing", "% passing", "Cumulative % retained",
           "% retained", "Mass retained (g)", "Cumulative weight retained, g", "Fraction passing"),
    "de": ("Maschenweite", "Probe", "Auffangschale", "Einwaage trocken", "Siebdurchgang [%]",
           "Summe der Rückstände (%)", "Rückstand (%)", "Siebrückstand (g)",
           "Rückstand kumuliert (g)"),
    "fr": ("Ouverture", "Échantillon", "Fond", "Masse sèche avant lavage", "Tamisat cumulé (%)",
           "Refus cumulé (%)", "Refus partiel (%)", "Refus partiel (g)", "Refus cumulés (g)"),
    "es": ("Abertura", "Muestra", "Fondo", "Peso seco inicial", "% que pasa",
           "% retenido acumulado", "% retenido parcial", "Peso retenido (g)",
           "Masa retenida acumulada (g)"),
    "no": ("Maskevidde", "Prøve", "Bunn", "Tørr masse før vasking", "Gjennomgang (%)",
           "Akkumulert sikterest (%)", "Sikterest (%)", "Sikterest (g)", "Kumulativ sikterest (g)"),
    "sv": ("Maskvidd", "Prov", "Botten", "Torrvikt före tvättning", "Passerande mängd (%)",
           "Ackumulerat kvarstannat (%)", "Kvarstannat (%)", "Kvarstannad vikt (g)",
           "Ackumulerad kvarstannad vikt (g)"),
}  # fmt: skip
UNITS = {"mm": 1, "µm": 1000, "cm": 0.1, "m": 0.001}


@dataclass
class Style:
    layout: str = "wide"
    quantity: str = "passing"
    language: str = "en"
    unit: str = "mm"
    brackets: str = "{} ({})"
    washed: bool = False
    ascending: bool = False
    limits: bool = False


def figures(curve, style):
    """By size, with 0 for the pan, of a sample that weighs 700 g."""
    sieves = sorted(curve)
    held = {
        s: b - a for s, (a, b) in zip([0, *sieves], pairwise([0, *map(curve.get, sieves), 100]))
    }
    held[0] *= 0.25 if style.washed else 1
    found = {
        "passing": curve,
        "fraction": {s: p / 100 for s, p in curve.items()},
        "cumulative": {s: 100 - p for s, p in curve.items()},
        "retained": held,
        "mass": {s: 7 * p for s, p in held.items()},
        "cumulative mass": {s: 7 * sum(p for t, p in held.items() if t >= s) for s in held},
    }[style.quantity]
    return {size: round(value, 6) for size, value in found.items()}


def rows_of(curves, style):
    size, sample, pan, mass, *quantities = WORDS[style.language]
    quantity = quantities[QUANTITIES.index(style.quantity)]
    size = "Sieve" if style.unit == "astm" else style.brackets.format(size, style.unit)
    columns = {name: figures(curve, style) for name, curve in curves.items()}
    used = sorted(next(iter(columns.values())), reverse=not style.ascending)
    if style.limits:
        columns["Zone 2 max"] = dict.fromkeys(used, 100 if style.quantity == "passing" else 1)

    def named(sieve):
        if sieve and style.unit != "astm":
            return round(sieve * UNITS[style.unit], 9)
        return ASTM.get(sieve, f"{sieve} mm" if sieve else pan)

    if style.layout == "long":
        return [[sample, size, quantity, *[f"{mass} (g)"] * style.washed]] + [
            [name, named(s), own[s], *[700] * style.washed]
            for s in used
            for name, own in columns.items()
        ]
    if style.layout == "stacked":
        rows = []
        for name, own in columns.items():
            rows += [[sample, name], *[[f"{mass}: 0.7 kg"]] * style.washed, [size, quantity]]
            rows += [*([named(s), own[s]] for s in used), []]
        return rows
    table = [[size, *columns], *([named(s), *(own[s] for own in columns.values())] for s in used)]
    table[1:1] = [[f"{mass} (g)", *[700] * len(columns)]] * style.washed
    if style.layout == "two tables":
        cut = 1 + sum((s > 0.05) != style.ascending for s in used)
        table[cut:cut] = [[], ["Second part"], table[0]]
    return [[quantity], *(map(list, zip(*table)) if style.layout == "transposed" else table)]


def ags_rows(curves, edition):
    data = [[name, "1.50", s, p] for name, curve in curves.items() for s, p in curve.items()]
    if edition == "ags4":
        head = [["GROUP", "GRAT"], ["HEADING", "LOCA_ID", "SAMP_TOP", "GRAT_SIZE", "GRAT_PERP"]]
        return head + [["DATA", *row] for row in data]
    return [["**GRAD"], ["*HOLE_ID", "*SAMP_TOP", ""], ["*GRAD_SIZE", "*GRAD_PERP"], *data]


def saved(rows, how):
    file = io.BytesIO()
    if how == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(file)
    elif how == "xls":
        sheet = (book := xlwt.Workbook()).add_sheet("Sheet")
        for r, row in enumerate(rows):
            for c, value in enumerate(row):
                sheet.write(r, c, value)
        book.save(file)
    elif how == "ods":
        return open_document(
            "".join(
                f"<table:table-row>{''.join(map(_ods_cell, row))}</table:table-row>" for row in rows
            )
        )
    else:
        delimiter, point, encoding = how
        lines = (delimiter.join(_text_cell(value, point) for value in row) for row in rows)
        return "\r\n".join(lines).encode(encoding, "replace")
    return file.getvalue()


def open_document(rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Sheet">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return file.getvalue()


def _ods_cell(value):
    if isinstance(value, str) and value.startswith("<table:"):
        return value
    if isinstance(value, str):
        return ods_cell("string", escape(value))
    return ods_cell("float", more=f'office:value="{value}"')


def ods_cell(kind, text="", more=""):
    inside = f"<text:p>{text}</text:p>"
    return f'<table:table-cell office:value-type="{kind}" {more}>{inside}</table:table-cell>'


def _text_cell(value, point):
    return (
        '"{}"'.format(value.replace('"', '""'))
        if isinstance(value, str)
        else str(value).replace(".", point)
    )
