"""Writes the workbooks in fixtures/. Run it by hand, with LibreOffice's soffice on the PATH, and these packages:
openpyxl, XlsxWriter, pandas, xlwt and msoffcrypto-tool."""

import subprocess
import tempfile
from datetime import date, datetime, time, timedelta
from pathlib import Path

import openpyxl
import pandas as pd
import xlsxwriter
import xlwt
from msoffcrypto.format.ooxml import OOXMLFile
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.utils.datetime import CALENDAR_MAC_1904

FOLDER = Path(__file__).parent / "fixtures"
HEADER = ["town", "opened", "seen", "price", "sold", "open", "zip"]
ROWS = [
    ["Zürich 🏔", date(2024, 1, 31), datetime(2024, 1, 31, 10, 10), 1.234, 3, True, "02134"],
    ['A "B", <C> & D', date(1999, 12, 31), datetime(2024, 2, 29, 23, 59, 59), 20.25, None, False, "10001"],
    ["two\nlines", date(2024, 3, 1), datetime(2024, 3, 1), -1.5e-7, 12, True, "00501"],
]


def convert(source, name):
    """Has LibreOffice open a workbook, calculate it, and save it again."""
    with tempfile.TemporaryDirectory() as folder:
        kind = name.split(".")[1]
        subprocess.run(["soffice", "--headless", "--convert-to", kind, "--outdir", folder, FOLDER / source], check=True)
        (FOLDER / name).write_bytes(next(Path(folder).iterdir()).read_bytes())


def with_openpyxl(name, rows, **settings):
    book = openpyxl.Workbook()
    for key, value in settings.items():
        setattr(book, key, value)
    for row in rows:
        book.active.append(row)
    book.save(FOLDER / name)


def with_xlsxwriter(name, **options):
    with xlsxwriter.Workbook(FOLDER / name, options) as book:
        sheet = book.add_worksheet()
        formats = {1: book.add_format({"num_format": 14}), 2: book.add_format({"num_format": "m/d/yy h:mm AM/PM"})}
        formats[3] = book.add_format({"num_format": '[Red]#,##0.00 "days"'})
        for row, values in enumerate([HEADER, *ROWS]):
            for column, value in enumerate(values):
                sheet.write(row, column, value, formats.get(column))


def report():
    """A sheet as a person lays one out, behind a hidden sheet and an empty one."""
    book = openpyxl.Workbook()
    book.active.title = "Lists"
    book.active.append(["secret"])
    book.active.append([1])
    book.active.sheet_state = "hidden"
    book.create_sheet("Blank")
    sheet = book.active = book.create_sheet("Sales 2024")
    book.create_sheet("2")
    book["2"].append(["other"])
    book["2"].append([7])
    sheet["B1"] = "Sales by region"
    sheet.merge_cells("B1:H1")
    rich = CellRichText("Ber", TextBlock(InlineFont(b=True), "lin"))
    rows = {
        3: ["region", "town", None, "sold", "price", "each", "zip"],
        4: ["East", rich, None, 4, 10, "=F4/E4", 2134],
        5: [None, "Jena", None, "2", 5, "=F5/E5", 10001],
        7: ["West", '="Bo"&"nn"', None, 0, 7.5, "=F7/E7", 501],
        8: ["Summe", None, None, "=SUM(E4:E7)", "=SUM(F4:F7)"],
    }
    for row, values in rows.items():
        for column, value in enumerate(values, 2):
            sheet.cell(row, column, value)
        sheet.cell(row, 8).number_format = "00000"
    sheet.merge_cells("B4:B5")
    sheet["XFD1048576"].number_format = "0.00"
    book.save(FOLDER / "report-uncalculated.xlsx")
    sheet._cells.pop((1048576, 16384))
    book.save(FOLDER / "report.xlsx")
    convert("report.xlsx", "report.xlsx")


def formulas():
    with xlsxwriter.Workbook(FOLDER / "formulas.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["x", "given", "blind"])
        for row in range(1, 4):
            sheet.write(row, 0, row)
            sheet.write_formula(row, 1, f"=A{row + 1}-1", None, row - 1)
            sheet.write_formula(row, 2, f"=A{row + 1}*2")


with_openpyxl("table-openpyxl.xlsx", [HEADER, *ROWS])
with_openpyxl("table-openpyxl-1904.xlsx", [HEADER, *ROWS], epoch=CALENDAR_MAC_1904)
with_openpyxl("table-openpyxl-iso.xlsx", [HEADER, *ROWS], iso_dates=True)
with_xlsxwriter("table-xlsxwriter.xlsx")
with_xlsxwriter("table-xlsxwriter-1904.xlsx", date_1904=True, constant_memory=True)
pd.DataFrame(ROWS, columns=HEADER, index=[4, 9, 11]).to_excel(FOLDER / "table-pandas.xlsx", engine="xlsxwriter")
convert("table-xlsxwriter-1904.xlsx", "table-libreoffice-1904.xlsx")
convert("table-openpyxl.xlsx", "table-libreoffice.xlsm")
with_openpyxl(
    "times.xlsx",
    [
        ["day", "clock", "length"],
        [date(1900, 2, 28), time(9, 5), timedelta(hours=36)],
        [date(1900, 3, 1), time(23, 59, 59, 500000), timedelta(minutes=5)],
    ],
)
report()
formulas()

convert("table-openpyxl.xlsx", "refused.ods")
old = xlwt.Workbook()
old.add_sheet("Old").write(0, 0, "x")
old.save(FOLDER / "refused.xls")
with open(FOLDER / "table-openpyxl.xlsx", "rb") as plain, open(FOLDER / "refused-encrypted.xlsx", "wb") as encrypted:
    OOXMLFile(plain).encrypt("password", encrypted)
