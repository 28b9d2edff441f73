import csv
import io

import openpyxl
import pytest
from hypothesis import settings

from clarsta.sessions.errors import InvalidInput
from clarsta.sessions.tabular.records import Expected
from clarsta.settings import Settings
from clarsta.tables import reading

SETTINGS = Settings()
LAB = Expected(["temp", "pH"])
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60)


def read(content, expected=LAB, limits=SETTINGS, **options):
    return reading.read(content.encode() if isinstance(content, str) else content, expected, limits, **options)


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
