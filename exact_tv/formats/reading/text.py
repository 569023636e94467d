"""Bytes as lines of text, whatever their encoding and line ends."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain

from exact_tv.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNDECODED = re.compile("[\udc80-\udcff]")  # what "surrogateescape" leaves for a byte that is not UTF-8
_WESTERN = "cp1252"
_LATIN_PAGES = ["cp1250", "cp1254", "cp1257", "cp1258"]
_OTHER_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "cp936", "cp949", "cp950"]


def marked_encoding(start: bytes) -> str:
    """The encoding that a byte-order mark shows, or the zero bytes of wide ASCII. Otherwise UTF-8."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    zeros = tuple(byte == 0 for byte in start[:8])
    if zeros == (False, True) * 4:
        return "utf-16-le"
    return "utf-16-be" if zeros == (True, False) * 4 else "utf-8-sig"


def line_blocks(blocks: Iterable[bytes], encoding: str, name: str, longest: int) -> Iterator[str]:
    """Runs of whole lines, each line ended by "\\n", as soon as they arrive.

    Bytes that the encoding lacks become lone surrogates, for `has_bad_bytes` to find.
    """
    errors = "replace" if encoding.startswith(("utf-16", "utf-32")) else "surrogateescape"
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), translate=True)
    pending: list[str] = []
    length = 0
    for block in chain(blocks, [b""]):
        try:
            lines, end, rest = decoder.decode(block, final=not block).rpartition("\n")
        except UnicodeError:
            raise InputError(f"{name} is not in the encoding {encoding}") from None
        if end or (not block and (length or rest)):
            pending += [lines if end else rest, "\n"]
            lines, pending, length = "".join(pending), [], 0
            yield lines
        pending.append(rest)
        length += len(rest)
        if length > longest:
            raise InputError(f"{name} has a line longer than the limit of {longest // 2**20} MiB")
    if end and rest:  # a last "\r" and what followed it came out of the decoder together
        yield rest + "\n"


def has_bad_bytes(text: str) -> bool:
    return not text.isascii() and _UNDECODED.search(text) is not None


def with_code_page(blocks: Iterable[str], name: str, notes: list[str]) -> Iterator[str]:
    """Text that was read as UTF-8, read again in a Windows code page if it proves not to be.

    Digits are the same in all of them, so a wrong guess can only misspell names. A note gives the guess.
    """
    page, is_utf8 = None, False
    for block in blocks:
        if page is None and has_bad_bytes(block):
            if is_utf8 or _has_both(block):
                raise InputError(f"{name} mixes UTF-8 with another encoding: save it again as UTF-8")
            page = _code_page(block, name)
            notes.append(f"{name} is not UTF-8, and is read as {page}; if names look wrong, give --encoding")
        is_utf8 = is_utf8 or not block.isascii()
        try:
            yield block if page is None else _to_bytes(block).decode(page)
        except UnicodeError:
            raise InputError(f"{name} is neither UTF-8 nor {page}: give its --encoding") from None


def _has_both(block: str) -> bool:
    """Whether as many lines are sound UTF-8 as not. In a code page that happens only by rare chance."""
    are_bad = [has_bad_bytes(line) for line in block.split("\n") if not line.isascii()]
    return 2 * sum(are_bad) <= len(are_bad)


def _code_page(block: str, name: str) -> str:
    from charset_normalizer import from_bytes

    sample = _to_bytes(" ".join(word for word in re.split(r'[,;\t\n"_ ]', block) if not word.isascii()))
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", sample)]
    are_accents = 2 * sum(run for run in runs if run <= 2) > sum(runs)  # other scripts fill whole words
    if are_accents and "\ufffd" not in sample.decode(_WESTERN, "replace"):
        return _WESTERN  # a few accents are too little to tell Latin pages apart, and this is the commonest
    pages = _OTHER_PAGES + (_LATIN_PAGES if are_accents else [])
    if (best := from_bytes(sample, cp_isolation=pages).best()) is None:
        if "\ufffd" not in sample.decode(_WESTERN, "replace"):
            return _WESTERN
        raise InputError(f"{name} is not UTF-8, and its code page is unclear: give its --encoding")
    return best.encoding


def _to_bytes(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")
