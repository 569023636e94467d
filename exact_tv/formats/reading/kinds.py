"""Telling what kind of file some bytes begin, and naming the kinds that are not read."""

from __future__ import annotations

import re

from exact_tv.errors import InputError
from exact_tv.formats.reading.files import Input
from exact_tv.formats.reading.text import marked_encoding

NPY_SIGNATURE = b"\x93NUMPY"

_SIGNATURES = {
    "npy": NPY_SIGNATURE,
    "mat": rb"MATLAB (?:5\.0|7\.3)|(?s:.{124})(?:\0\x01IM|\x01\0MI)",
    "parquet": rb"PAR1[\x00-\x08\x0e-\x1f]",
    "feather": rb"ARROW1\0|FEA1\0",
    "arrow": rb"\xff{4}",
}
_OCTAVE = re.compile(r"\s*(?:[#%].*\n\s*)*?[#%] name: .*\n[#%] type: ")

# The first bytes; the extensions, which count only for a file that is not text; the kind and the way on.
_NOT_READ = [
    (
        rb"[XB]\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0\0\0|A\r?\n[23]\r?\n[0-9]{6}\r?\n[0-9]{6}\r?\n",
        ".rds",
        "an R object (.rds): export it in R with write.csv(readRDS(FILE), 'data.csv', row.names = FALSE)",
    ),
    (
        rb"RD[XAB][23]\r?\n",
        ".rdata .rda",
        "an R workspace (.RData): load() it in R, and export the table with write.csv",
    ),
    (None, ".fst .qs .qs2", "a file of R's fst or qs: read it in R, and export it with write.csv"),
    (
        rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\0",
        ".dta",
        "a Stata file (.dta): export it as CSV with Stata's `export delimited`, or with pandas.read_stata",
    ),
    (
        rb"\$FL[23]",
        ".sav .zsav",
        "an SPSS file (.sav): export it as CSV from SPSS, or with pandas.read_spss or R's haven::read_sav",
    ),
    (
        rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}",
        ".sas7bdat .xpt",
        "a SAS file (.sas7bdat or .xpt): export it as CSV with PROC EXPORT, or with pandas.read_sas",
    ),
    (
        rb"\x89HDF",
        ".h5 .hdf5 .h5ad .jld2",
        "an HDF5 file: read it with h5py or pandas.read_hdf, and export it as CSV or with numpy.savez",
    ),
    (rb"CDF[\x01\x02\x05]", ".nc", "a netCDF file: read it with xarray, and export it as CSV or .npz"),
    (
        rb"\x80[\x02-\x05]",
        ".pkl .pickle .joblib",
        "a pickle, which is never loaded: export it with numpy.savez or DataFrame.to_csv",
    ),
    (None, ".pt .pth .safetensors", "a file of tensors: load them, and export them with numpy.savez"),
    (rb"Octave-1-[LB]", "", "in Octave's binary format: save it with -v7 or -text"),
    (
        rb"\xd0\xcf\x11\xe0",
        "",
        "an .xls workbook, or one with a password: save it as plain .xlsx, as .ods or as CSV",
    ),
    (None, ".xlsb .numbers", "a workbook of a kind that is not read: save it as .xlsx, as .ods or as CSV"),
    (rb"SQLite format 3\0|(?s:.{8})DUCK\x40", ".duckdb", "a database: export the table as CSV"),
    (
        rb"ORC[\x00-\x1f]",
        ".orc",
        "an ORC file: read it with pandas.read_orc, and export it as CSV or Parquet",
    ),
    (rb"Obj\x01", "", "an Avro file: read it with polars.read_avro, and export it as CSV or Parquet"),
    (rb"(?i:<!doctype html|<html|<table)", "", "a web page: export its table as CSV"),
    (rb"<\?xml ", "", "XML: export it as CSV, or as .xlsx or .ods if it is a spreadsheet"),
    (rb"%PDF", ".docx .odt", "a document, such as a PDF: export its table as CSV"),
    (rb"(?s:.{257})ustar[\0 ]", "", "a tar archive: unpack it first"),
    (
        rb"7z\xbc\xaf|Rar!\x1a|\x04\x22\x4d\x18|\x1f\x9d",
        "",
        "packed by 7-Zip, RAR, lz4 or compress: unpack it first",
    ),
    (rb"version https://git-lfs", "", "a Git LFS pointer: fetch the data with `git lfs pull`"),
]


def kind_of(file: Input) -> str:
    """A key of `_SIGNATURES`, "xlsx", "ods", "npz", "octave" or "text". Other kinds are refused."""
    start = file.start
    is_binary = b"\0" in start and marked_encoding(start) == "utf-8-sig"
    for signature, suffixes, kind in _NOT_READ:
        if (signature and re.match(signature, start)) or (is_binary and file.suffix in suffixes.split()):
            raise InputError(f"{file.name} is {kind}")
    if file.members:
        return (
            "xlsx"
            if "[Content_Types].xml" in file.members
            else "ods"
            if "content.xml" in file.members
            else "npz"
        )
    for kind, signature in _SIGNATURES.items():
        if re.match(signature, start):
            return kind
    if file.suffix in (".mat", ".npz") and is_binary:  # version 4, or cut short
        return file.suffix[1:]
    return "octave" if _OCTAVE.match(opening(file)) else "text"


def opening(file: Input) -> str:
    """The first characters, if the file is text."""
    return re.sub(r"\r\n?", "\n", file.start[:4096].decode(marked_encoding(file.start), "replace"))
