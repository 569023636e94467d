"""Zip archives, which .npz files and workbooks are, and the faults of the libraries that read them."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from exact_tv.errors import InputError
from exact_tv.formats.reading.files import FILE_LIMIT
from exact_tv.limits import MAX_FILE_BYTES

ZIP_SIGNATURE = b"PK\x03\x04"
MAX_MEMBERS = 10_000

_DIRECTORY_ENTRY = b"PK\x01\x02"


@contextmanager
def reading(name: str, kind: str) -> Iterator[None]:
    """On a damaged file, zipfile, zlib, NumPy and openpyxl raise errors of a dozen types."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = str(error).partition("\n")[0][:200] or type(error).__name__
        raise InputError(f"{name} is damaged, or is not {kind}: {cause}") from None


def open_zip(data: bytes, name: str) -> zipfile.ZipFile:
    """An archive that unpacks within the limit: zipfile inflates no member past its declared size."""
    if data.count(_DIRECTORY_ENTRY) > MAX_MEMBERS:
        raise InputError(f"{name} has more members than the limit of {MAX_MEMBERS:,}")
    archive = zipfile.ZipFile(io.BytesIO(data))
    members = archive.infolist()
    if (size := sum(member.file_size for member in members)) > MAX_FILE_BYTES:
        raise InputError(f"{name} unpacks to {size:,} bytes, past {FILE_LIMIT}")
    # zipfile puts no bound on what one read of bzip2 or LZMA produces.
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        raise InputError(f"{name} uses an unusual compression: save it again with the program that made it")
    if len({member.filename for member in members}) < len(members):
        raise InputError(f"{name} has two members with one name: save it again")
    return archive
