"""The rows of an Excel workbook's sheets."""

import io
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO, Any

from ..errors import InputError
from .cells import Row, check_rows, composed, filled

MAX_UNPACKED_BYTES = 2_000_000_000
_CHUNK_BYTES = 1 << 24
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, LookupError, ValueError, TypeError, SyntaxError)
# "Strict Open XML" differs from an ordinary workbook in its namespaces.
_ORDINARY = {
    b"purl.oclc.org/ooxml/spreadsheetml/main": b"schemas.openxmlformats.org/spreadsheetml/2006/main",
    b"purl.oclc.org/ooxml/officeDocument/": b"schemas.openxmlformats.org/officeDocument/2006/",
}


def read_workbook(data: bytes, name: str, *, hidden_too: bool) -> dict[str, list[Row]]:
    """The rows of each sheet, by its title."""
    from openpyxl.reader.excel import ExcelReader

    try:
        with warnings.catch_warnings(), zipfile.ZipFile(io.BytesIO(data)) as archive:
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
            _check_size(archive, name)
            reader = ExcelReader(io.BytesIO(_as_ordinary(archive) or data), read_only=True, data_only=True)
            reader.read()
            members = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
            wanted = (sheet for sheet in reader.wb.worksheets if hidden_too or sheet.sheet_state == "visible")
            return {sheet.title: list(_rows(sheet, reader.archive.open(members[sheet.title]))) for sheet in wanted}
    except _DAMAGE as error:
        raise InputError(
            f"{name} cannot be read as an Excel workbook.", remedy="Save it again as .xlsx or CSV."
        ) from error


def _check_size(archive: zipfile.ZipFile, name: str) -> None:
    """Count the rows without parsing them, which would take minutes."""
    unpacked = 0
    for member in archive.namelist():
        rows = 0
        with archive.open(member) as content:
            while chunk := content.read(_CHUNK_BYTES):
                rows += chunk.count(b"</row>") + chunk.count(b"</x:row>")
                check_rows(name, rows)
                if (unpacked := unpacked + len(chunk)) > MAX_UNPACKED_BYTES:
                    raise InputError(
                        f"{name} unpacks to over {MAX_UNPACKED_BYTES // 10**6:,} MB.",
                        remedy="Keep the sheet and rows you need.",
                    )


def _as_ordinary(archive: zipfile.ZipFile) -> bytes | None:
    """A strict workbook in the ordinary form; None for any other."""
    if "xl/workbook.xml" not in archive.namelist() or next(iter(_ORDINARY)) not in archive.read("xl/workbook.xml"):
        return None
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as ordinary:
        for member in archive.namelist():
            content = archive.read(member)
            for strict, usual in _ORDINARY.items():
                content = content.replace(strict, usual)
            ordinary.writestr(member, content)
    return copy.getvalue()


def _rows(sheet: Any, content: IO[bytes]) -> Iterator[Row]:
    hidden, formulas = _hidden_rows_and_bare_formulas(content)
    sheet.reset_dimensions()  # the stated ones may be wrong, and every row would be padded to them
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        check_rows(sheet.title, number)
        found = filled((at, composed(value)) for at, value in enumerate(values) if value is not None)
        if found := found | formulas.get(number, {}):
            yield Row(number, max(found) + 1, found, number in hidden)


def _hidden_rows_and_bare_formulas(content: IO[bytes]) -> tuple[set[int], dict[int, dict[int, str]]]:
    """What openpyxl leaves out of a sheet's values. A formula that was never calculated would pass for empty."""
    from openpyxl.utils.cell import coordinate_to_tuple
    from openpyxl.xml.constants import SHEET_MAIN_NS
    from openpyxl.xml.functions import iterparse

    row_tag, formula_tag, value_tag = (f"{{{SHEET_MAIN_NS}}}{name}" for name in ("row", "f", "v"))
    hidden, number = set(), 0
    formulas: dict[int, dict[int, str]] = {}
    for row in (element for _, element in iterparse(content) if element.tag == row_tag):
        number = int(row.get("r", number + 1))
        if row.get("hidden") in ("1", "true"):
            hidden.add(number)
        for at, cell in enumerate(row):
            formula = cell.findtext(formula_tag)
            if formula is not None and cell.get("t") != "str" and not cell.findtext(value_tag):
                column = coordinate_to_tuple(cell.get("r"))[1] - 1 if cell.get("r") else at
                formulas.setdefault(number, {})[column] = f"={formula}"
        row.clear()
    return hidden, formulas
