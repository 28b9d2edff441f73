import csv
import io

import openpyxl
import pytest

from clarsta.sessions.errors import InvalidInput
from clarsta.sessions.tabular.records import Expected
from clarsta.settings import Settings
from clarsta.tables import reading

SETTINGS = Settings()
LAB = Expected(["temp", "pH"])


def read(content, expected=LAB, settings=SETTINGS, **options):
    return reading.read(content.encode() if isinstance(content, str) else content, expected, settings, **options)


def results(content, expected=LAB):
    """Each row's settings, and then its value."""
    table = read(content, expected)
    return [[*x, row.report.value] for x, row in zip(table.x.tolist(), table.rows, strict=True)]


def refusal(content, expected=LAB):
    with pytest.raises(InvalidInput) as caught:
        read(content, expected)
    return caught.value.issues[0].detail


def as_csv(rows, separator=","):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    return text.getvalue()


def as_workbook(**sheets):
    workbook, file = openpyxl.Workbook(), io.BytesIO()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    workbook.save(file)
    return file.getvalue()
