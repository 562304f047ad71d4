"""A small file that spans a vast sheet is refused in little memory, and a large table is read."""

import json
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import openpyxl
import pytest
import xlwt

from hcvjax import read_age_table
from tests.helpers import ROOT
from tests.inputs.tables import BANDS, PEOPLE, TOTAL, saved, text_of

FAR_ROW = 1_000_000
FAR_COLUMN = 91
# The limit makes a failure harmless. The peak shows that the refusal did not depend on the limit.
LIMIT_BYTES = 3 * 10**9
MOST_PEAK_BYTES = 800 * 10**6
READ_EACH = f"""
import json, os, resource, sys
os.environ["OPENBLAS_NUM_THREADS"] = "1"
resource.setrlimit(resource.RLIMIT_AS, ({LIMIT_BYTES}, {LIMIT_BYTES}))
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
import hcvjax
said = {{}}
for path in sys.argv[1:]:
    try:
        said[os.path.basename(path)] = str(hcvjax.read_age_table(path))
    except hcvjax.HcvjaxError as error:
        said[os.path.basename(path)] = str(error)
own_kilobytes = int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
peak = 1024 * max(own_kilobytes, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
print(json.dumps([said, peak]))
"""


def xlsx_with(name, *addresses):
    book = openpyxl.Workbook()
    for address in addresses:
        book.active[address] = 1
    book.save(name)
    return name


def xls_with(name, *places):
    book = xlwt.Workbook()
    sheet = book.add_sheet("People")
    for row, column in places:
        sheet.write(row, column, 1)
    book.save(name)
    return name


def archive_of(name, parts):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        for part, content in parts.items():
            archive.writestr(part, content)
    return name


def xlsx_of(name, rows):
    """Write the sheet's XML directly, as openpyxl takes a minute over millions of cells."""

    def cell(value):
        if isinstance(value, str):
            return f'<c t="inlineStr"><is><t>{value}</t></is></c>'
        return f"<c><v>{value}</v></c>"

    with zipfile.ZipFile(xlsx_with(name)) as empty:
        parts = {x: empty.read(x) for x in empty.namelist()}
    body = "".join(f"<row>{''.join(map(cell, row))}</row>" for row in rows)
    parts["xl/worksheets/sheet1.xml"] = f"<worksheet><sheetData>{body}</sheetData></worksheet>"
    return archive_of(name, parts)


def ods_with(name, *rows):
    """Each row is its repeats, the blank cells that it begins with, and its filled cells."""
    value = 'office:value-type="float" office:value="1"'
    body = ""
    for repeats, blanks, filled in rows:
        body += f'<table:table-row table:number-rows-repeated="{repeats}">'
        for count, content in ((blanks, ""), (filled, value)):
            cell = f'<table:table-cell table:number-columns-repeated="{count}" {content}/>'
            body += cell if count else ""
        body += "</table:table-row>"
    parts = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": f'<office:document-content><table:table table:name="People">{body}'
        "</table:table></office:document-content>",
    }
    return archive_of(name, parts)


def xlsb_with(name, *places):
    """Write the fewest records of Microsoft's format MS-XLSB that make a sheet of numbers."""

    def record(kind, data=b""):
        code = [kind] if kind < 0x80 else [kind & 0x7F | 0x80, kind >> 7]
        return bytes([*code, len(data)]) + data

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    cells = b"".join(
        record(0x00, struct.pack("<I", row) + bytes(13))
        + record(0x05, struct.pack("<IId", column, 0, 1.0))
        for row, column in places
    )
    sheets = record(0x9C, bytes(8) + text("rId1") + text("People")) + record(0x90)
    sheet = record(0x94, bytes(16)) + record(0x91) + cells + record(0x92)
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    link = '<Relationships><Relationship Id="rId1" Type="{}/{}" Target="{}"/></Relationships>'
    parts = {
        "_rels/.rels": link.format(kinds, "officeDocument", "xl/workbook.bin"),
        "xl/workbook.bin": sheets + record(0x84),
        "xl/_rels/workbook.bin.rels": link.format(kinds, "worksheet", "worksheets/sheet1.bin"),
        "xl/worksheets/sheet1.bin": sheet + record(0x82),
    }
    return archive_of(name, parts)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux holds a process to its limit")
@pytest.mark.slow
def test_a_far_cell_is_refused_in_every_format_in_little_memory():
    table = text_of(["Age", "Population"], BANDS, PEOPLE)
    far = (FAR_ROW - 1, FAR_COLUMN - 1)
    vast = [
        xlsx_with("alone.xlsx", "Z1000000"),
        xlsx_with("corners.xlsx", "A1", "Z1000000"),
        xls_with("corners.xls", (0, 0), (65_535, 255)),
        xlsb_with("alone.xlsb", far),
        xlsb_with("corners.xlsb", (0, 0), far),
        ods_with("alone.ods", (FAR_ROW - 1, 1, 0), (1, FAR_COLUMN - 1, 1)),
        ods_with("corners.ods", (1, 0, 1), (FAR_ROW - 2, 1, 0), (1, FAR_COLUMN - 1, 1)),
        ods_with("repeated.ods", (FAR_ROW, 0, FAR_COLUMN)),
        ods_with("wide.ods", (5000, 0, 16_000)),
        saved(table + "\n" * FAR_ROW + "," * FAR_COLUMN + "1", name="far.csv"),
        saved(table + ("," * 25 + "\n") * FAR_ROW, name="commas.csv"),
        saved("Age" + "  People" * 16_000 + "\n" + "0  1\n5  1\n" * 50_000, name="wide.txt"),
    ]
    near = [xlsb_with("near.xlsb", (0, 0), (9, 9)), ods_with("near.ods", (9, 1, 9))]
    paths = [Path(name).resolve() for name in vast + near]
    printed = subprocess.check_output([sys.executable, "-c", READ_EACH, *paths], cwd=ROOT)
    said, peak_bytes = json.loads(printed)
    assert [name for name in said if "it spans too many cells" in said[name]] == vast, said
    assert all("no table by age" in said[name] for name in near), said
    assert peak_bytes < MOST_PEAK_BYTES


@pytest.mark.slow
def test_a_large_table_is_read():
    """It has more cells than a file may span for nothing."""
    spare = [7] * 100
    rows = [["Place", *BANDS, *(f"Code {x}" for x in range(len(spare)))], ["Chad", *PEOPLE, *spare]]
    rows += ([f"Town {x}", *[1] * len(BANDS), *spare] for x in range(36_000))
    text = "".join(",".join(map(str, row)) + "\n" for row in rows)
    for path in (saved(text), xlsx_of("large.xlsx", rows)):
        assert read_age_table(path, "Chad").total == TOTAL
