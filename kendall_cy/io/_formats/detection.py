"""Tells a file's format from its first bytes, and reads it as a Sheet."""

import io
import json
import os
import re
import zipfile
from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from ..._runtime.destination import guard_input
from .._expansion import check_expansion, read_bytes, read_stream
from .._sheet import Hints, Sheet
from . import frames, hdf5, omics, r_data, single_cell
from .delimited import read_delimited
from .encodings import decode
from .foreign import attempt, pick_table
from .workbooks import read_workbook

# Each key is a pattern for the first bytes of a file.
BINARY_READERS: dict[bytes, Callable[[bytes, Hints], Sheet]] = {
    rb"\x89HDF": lambda data, hints: hdf5.read_hdf5(io.BytesIO(data), len(data), hints),
    # xlsx and ods are zip files, and xls has the second signature.
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": read_workbook,
    rb"PAR1": frames.read_parquet,
    # An rda file begins as RDX3, and an rds file with X (binary) or A (text) and its version.
    rb"RD[AX][23]\n|X\n\0\0\0[\2\3]|A\r?\n[23]\r?\n\d{6}": r_data.read_r,
    rb"\$FL[23]@": frames.read_spss,
    # Newer Stata files begin with a tag, and older ones with a byte for their version.
    rb"<stata_dta>|[\x71-\x73][\x01\x02]\x01\x00": frames.read_stata,
    # The first is sas7bdat, and the second a SAS transport file.
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB": frames.read_sas,
}
# Members of an archive such as README.txt, __MACOSX/a.csv, .DS_Store and docs/plot.png.
NOT_A_TABLE = re.compile(
    r"(^|/)(__MACOSX/|\.|readme|licen[cs]e)|\.(pdf|png|jpe?g|html?|md|docx?)$", re.I
)
# Formats that are recognised and not read. A pattern for the first bytes, such as "@relation iris"
# after any comments, gives the format's name and the way to a table.
REFUSALS = {
    rb"%%MatrixMarket": ("Matrix Market", "Pass the 10x folder, with its barcodes and features"),
    rb"(?i:(?:\s|%[^\n]*\n)*@relation\s)": ("ARFF", "Export it as CSV"),
    rb"(!Checksum\t.*\s+)?\^HEADER": ("ADAT", "In R, write.csv what SomaDataIO::read_adat gives"),
    rb"\x28\xb5\x2f\xfd": ("zstd", "Unpack it first, by zstd -d"),
    rb"\x04\x22\x4d\x18": ("lz4", "Unpack it first, by lz4 -d"),
    rb"7z\xbc\xaf|Rar!\x1a|(?s:.{257})ustar[\0 ]": ("7z, RAR or tar", "Unpack it first"),
    rb"ARROW1|FEA1\0": ("Feather (Arrow)", "Export it as Parquet or CSV"),
    rb"MATLAB \d": ("MATLAB", "Export it as CSV, by writetable"),
    rb"\x93NUMPY|\x80[\x02-\x05][\x95c}\]]": ("NumPy or pickle", "Export it as CSV from Python"),
    rb"SQLite format 3": ("SQLite", "Export one table as CSV, by sqlite3 -csv -header"),
    rb"\x0b\x0e\x0a[\x0c\xc1]": ("qs", "In R, save its object by saveRDS"),
    rb"FCS[23]\.\d ": ("FCS", "Export it as CSV, as flowCore can"),
    rb"##fileformat=VCF": ("VCF", "Export its dosages, as PLINK can"),
    rb"BAM\x01|IDAT.\0|\[CEL\]": ("BAM, IDAT or CEL", "Make a table of all the samples first"),
    rb"%PDF-": ("PDF", "Copy its table into a spreadsheet"),
}


def read_sheet(path: str, hints: Hints) -> Sheet:
    """Reads a file or a 10x folder. Its contents decide the format, whatever its name."""
    if os.path.isdir(path):
        return single_cell.read_tenx(path, hints)
    if hdf5.is_hdf5(path):
        guard_input(path)
        return hdf5.read_hdf5(path, os.path.getsize(path), hints)
    return _read_data(read_bytes(path, hints, _is_text), path, hints)


def _is_text(start: bytes) -> bool:
    return not any(re.match(magic, start) for magic in BINARY_READERS)


def _read_archive(data: bytes, hints: Hints) -> Sheet:
    """Reads the one table of a zip or a QIIME 2 artefact, or the one that `sheet` names."""
    archive = attempt("zip", zipfile.ZipFile, io.BytesIO(data))
    files = {info.filename: info for info in archive.infolist() if not info.is_dir()}
    # An artefact keeps its results as <uuid>/data/table.biom, beside their provenance.
    if any(name.endswith("/metadata.yaml") for name in files):
        files = {name: info for name, info in files.items() if re.match(r"[^/]+/data/", name)}
    tables = {name: info for name, info in files.items() if not NOT_A_TABLE.search(name)}
    # With one table, `sheet` is for that table's own parts, such as a workbook's sheets.
    is_for_member = len(tables) == 1 and hints.sheet not in files
    choice = replace(hints, sheet=None) if is_for_member else hints

    def first_words(member: zipfile.ZipInfo) -> list[str]:
        """Splits a member's first line at any usual separator, to guess its columns' names."""
        start = attempt("zip", lambda: archive.open(member).readline(100_000))
        return re.split(r'[\t,;"\r\n]', start.decode("utf-8-sig", "replace"))

    offered = files if choice.sheet else tables or files
    name, member = pick_table(offered, "member", choice, first_words)
    check_expansion(member.file_size, "The archive", hints)
    data = read_stream(io.BytesIO(attempt("zip", archive.read, member)), hints, _is_text)
    if _is_archive(data):
        raise ValueError(f"The archive holds another, {name!r}. Unpack it first.")
    sheet = _read_data(data, name, replace(hints, sheet=None) if choice.sheet else hints)
    sheet.notes.insert(0, f"{name!r} from the archive")
    sheet.title = name if len(tables) > 1 else sheet.title
    return sheet


def _is_archive(data: bytes) -> bool:
    """Tells whether the bytes are a zip file that is no workbook, since those are zips too."""
    if not data.startswith(b"PK\x03\x04") or not zipfile.is_zipfile(io.BytesIO(data)):
        return False
    names = attempt("zip", zipfile.ZipFile, io.BytesIO(data)).namelist()
    return not {"[Content_Types].xml", "content.xml", "xl/workbook.xml"} & set(names)


def _read_data(data: bytes, name: str, hints: Hints) -> Sheet:
    """Reads bytes that are no longer compressed. `name` is that of their file or member."""
    if _is_archive(data):
        return _read_archive(data, hints)
    for magic, read in BINARY_READERS.items():
        if re.match(magic, data):
            return read(data, hints)
    for start, (kind, advice) in REFUSALS.items():
        if re.match(start, data[:100_000].removeprefix(b"\xef\xbb\xbf")):
            raise ValueError(f"{kind} files are not read. {advice}.")
    text, encoding = decode(data, hints)
    del data
    # JSON is either a list of records, [{"age": 3}, ...], or a BIOM table, {"id": ...}.
    if re.match(r'\s*\[\s*\{\s*"', text):
        return frames.from_frame(attempt("JSON", lambda: pd.DataFrame(json.loads(text))), "JSON")
    if re.match(r'\s*\{\s*"', text) and '"matrix_type"' in text:
        return single_cell.read_biom_json(attempt("BIOM", json.loads, text))
    lines = (text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text).split("\n")
    # A name such as a.tsv or a.tab.gz settles the separator, if every line bears it out.
    is_named_tsv = re.search(r"\.(tsv|tab)(\.\w+)?$", name, re.I)
    if is_named_tsv and all("\t" in line for line in lines[hints.skip :] if line.strip()):
        hints = replace(hints, sep=hints.sep or "\t")
    sheet = omics.read_known_layout(lines, hints) or read_delimited(lines, hints)
    sheet.notes.insert(0, f"{encoding} text")
    return sheet
