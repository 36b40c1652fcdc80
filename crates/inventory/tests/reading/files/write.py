"""Writes the workbooks in this folder with two independent libraries: openpyxl and XlsxWriter."""

import datetime
from pathlib import Path

import openpyxl
import xlsxwriter

HERE = Path(__file__).parent


def typed() -> None:
    with xlsxwriter.Workbook(HERE / "typed.xlsx") as book:
        cover = book.add_worksheet("Read me")
        cover.write_row("A1", ["enb_id", "The id of the site"])
        cover.write_row("A2", ["tac", "Its tracking area"])
        sheet = book.add_worksheet("Plan")
        sheet.merge_range("C2:H2", "Radio plan")
        headings = ["MCC", "MNC", "eNB ID", "TAC", "Site\nName", "Lat", "Long", "On air", "Shared"]
        sheet.write_row("C4", headings)
        sheet.write_row("C5", [1, 1, 4711, 7, "Mühlberg", 52.520008, 13.404954])
        day = book.add_format({"num_format": "dd.mm.yyyy"})
        sheet.write_datetime("J5", datetime.date(2024, 3, 1), day)
        sheet.write_boolean("K5", True)
        sheet.write_row("C7", ["001", "01"])
        sheet.write_formula("E7", "=E5+1", None, 4712)
        sheet.write("F7", "0x1A")
        sheet.write_formula("G7", '="Ha"&"fen"', None, "Hafen")
        sheet.write("H7", 52.5 / 24, book.add_format({"num_format": "[h]:mm:ss"}))
        sheet.write("I7", "13,25 W")
        sheet.write_datetime("J7", datetime.datetime(2023, 11, 20, 8, 30), day)
        sheet.write("C9", "Total")
        sheet.write_formula("E9", "=COUNT(E5:E7)", None, 2)
        old = book.add_worksheet("Last year")
        old.write_column("A1", ["enb_id", 1])
        old.hide()


def two_sheets() -> None:
    book = openpyxl.Workbook()
    for name, enb in [("North", 1), ("South", 2)]:
        sheet = book.create_sheet(name)
        sheet.append(["enb_id"])
        sheet.append([enb])
    book.save(HERE / "two-sheets.xlsx")


def damaged() -> None:
    book = openpyxl.Workbook()
    sheet = book.create_sheet("Plan")
    sheet.append(["enb_id", "TAC (hex)"])
    sheet.append([4.711, "1A"])
    sheet.append([4712, "=B2"])
    sheet.append([4713, 1200])
    sheet["B4"].number_format = "0.00E+00"
    sheet.append([datetime.date(4711, 1, 1), "#N/A"])
    book.save(HERE / "damaged.xlsx")


typed()
two_sheets()
damaged()
