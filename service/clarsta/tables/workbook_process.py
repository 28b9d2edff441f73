"""A program: an .xlsx file on standard input becomes JSON on standard output, with each visible sheet's cells.

Its argument is the most cells that it may give. It imports nothing of ours, so as to start quickly.
"""

import io
import sys
import zipfile

import orjson
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

TOO_MANY_CELLS = 3  # an exit status


def main() -> None:
    workbook = CalamineWorkbook.from_filelike(_repacked(sys.stdin.buffer.read()))
    cells_left, sheets = int(sys.argv[1]), {}
    for about in workbook.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible:
            sheet = _loaded(workbook, about.name)
            cells_left -= (sheet.total_height + 1) * (sheet.total_width + 1)
            if cells_left < 0:
                sys.exit(TOO_MANY_CELLS)
            sheets[about.name] = sheet.to_python(skip_empty_area=False)
    sys.stdout.buffer.write(orjson.dumps(sheets, default=str))


def _repacked(content: bytes) -> io.BytesIO:
    """With no part longer than it says, and with errors such as #DIV/0! as text: calamine would leave them empty."""
    repacked = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as given, zipfile.ZipFile(repacked, "w") as copy:
        for part in given.infolist():
            with given.open(part) as file:
                data = file.read(part.file_size)
            copy.writestr(part.filename, data.replace(b' t="e"', b' t="str"') if "sheets/" in part.filename else data)
    repacked.seek(0)
    return repacked


def _loaded(workbook: CalamineWorkbook, name: str) -> CalamineSheet:
    try:
        return workbook.get_sheet_by_name(name)
    except CalamineError as error:
        if "limit exceeded" in str(error):
            sys.exit(TOO_MANY_CELLS)
        raise


if __name__ == "__main__":
    main()
