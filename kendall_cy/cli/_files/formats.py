"""Tells a file's format from its first bytes, and reads it as a Sheet."""

import json
import os
import re

import pandas as pd

from . import frames, omics, single_cell
from .delimited import read_delimited
from .encodings import decode
from .expansion import read_bytes
from .foreign import attempt
from .sheet import Hints, Sheet
from .workbooks import read_workbook

BINARY_READERS = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": read_workbook,
    rb"PAR1": frames.read_parquet,
    rb"RD[AX][23]\n|X\n\0\0\0[\2\3]|A\r?\n[23]\r?\n\d{6}": frames.read_r,
    rb"\$FL[23]@": frames.read_spss,
    rb"<stata_dta>|[\x71-\x73][\x01\x02]\x01\x00": frames.read_stata,
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB": frames.read_sas,
}
REFUSALS = {
    r"%%MatrixMarket": "This is a Matrix Market file, which holds no names. Pass the 10x folder, "
    "with its barcodes and features.",
    r"(?i:(?:\s|%[^\n]*\n)*@relation\s)": "ARFF files are not read. Export this one as CSV.",
}


def read_sheet(path: str, hints: Hints) -> Sheet:
    if os.path.isdir(path):
        return single_cell.read_tenx(path, hints)
    if single_cell.is_hdf5(path):
        return single_cell.read_h5ad(path, hints)
    data = read_bytes(
        path, hints, lambda start: not any(re.match(m, start) for m in BINARY_READERS)
    )
    for magic, read in BINARY_READERS.items():
        if re.match(magic, data):
            return read(data, hints)
    text, encoding = decode(data, hints)
    del data
    for start, refusal in REFUSALS.items():
        if re.match(start, text[:100_000]):
            raise ValueError(refusal)
    if re.match(r'\s*\[\s*\{\s*"', text):
        return frames.from_frame(attempt("JSON", lambda: pd.DataFrame(json.loads(text))), "JSON")
    lines = (text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text).split("\n")
    sheet = omics.read_known_layout(lines, hints) or read_delimited(lines, hints)
    sheet.notes.insert(0, f"{encoding} text")
    return sheet
