"""Bytes and text from a file: compressed or not, in whichever encoding it was saved."""

import bz2
import codecs
import gzip
import io
import logging
import os
import re
import zlib
from contextlib import suppress
from pathlib import Path

from netmgr.errors import FileError

MEBIBYTE = 1 << 20
ENCODING_VARIABLE = "NETMGR_ENCODING"

log = logging.getLogger(__name__)

# UTF-32's marks come first, since the little-endian one begins like UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BZIP2_START = re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P)")
# Western text has accents here and there. Cyrillic, Greek or CJK read as Western has them in runs.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]")
_WESTERN_UTF_8 = re.compile(rb"[\xc2-\xc5][\x80-\xbf]")
_COMMENT = re.compile(rb"(^|[ \t])#[^\r\n]*", re.MULTILINE)


def read_bytes(path: Path, limit: int) -> bytes:
    """The content, unpacked if it is gzip or bzip2. `limit` holds before and after unpacking."""
    try:
        with path.open("rb") as file:
            content = _at_most(file, limit, path)
    except FileNotFoundError:
        raise FileError(path, None, "no such file", "Check the path.") from None
    except IsADirectoryError:
        raise FileError(path, None, "this is a folder", "Name a file in it.") from None
    except OSError as error:
        raise FileError(
            path, None, f"cannot be read ({error.strerror})", "Check its rights."
        ) from None
    try:
        if content.startswith(b"\x1f\x8b"):
            return _at_most(gzip.GzipFile(fileobj=io.BytesIO(content)), limit, path)
        if _BZIP2_START.match(content):
            return _at_most(bz2.BZ2File(io.BytesIO(content)), limit, path)
    except (OSError, EOFError, zlib.error):
        problem = "the compressed data is damaged or cut short"
        raise FileError(path, None, problem, "Copy or compress it again.") from None
    return content


def read_text(path: Path, limit: int) -> str:
    return decode(read_bytes(path, limit), path)


def decode(content: bytes, path: Path) -> str:
    """Text with `\\n` line ends and no byte-order mark."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise FileError(path, None, "this is a workbook or an archive", "Save it as CSV or text.")
    marked = wide_or_marked_encoding(content)
    try:
        text = content.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        if marked:
            raise FileError(path, line, f"not valid {marked}", "Save it again as UTF-8.") from None
        text = _decode_code_page(content, path, line)
    # A mark in mid-text is what joining two files leaves. Ctrl-Z ends files from DOS tools.
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\r" in text:
        text = re.sub(r"\r+\n|\r", "\n", text)
    if (nul := text.find("\0")) >= 0:
        line = text.count("\n", 0, nul) + 1
        raise FileError(path, line, "this is not a text file", "Save it as UTF-8 text.")
    return text


def wide_or_marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:400]
    if start[1::2].count(0) > len(start) // 4 > start[::2].count(0):
        return "utf-16-le"
    if start[::2].count(0) > len(start) // 4 > start[1::2].count(0):
        return "utf-16-be"
    return None


def _decode_code_page(content: bytes, path: Path, line: int) -> str:
    cure = f"Save it as UTF-8, or name its code page, as in {ENCODING_VARIABLE}=cp1251."
    if named := os.environ.get(ENCODING_VARIABLE):
        try:
            return content.decode(named)
        except (LookupError, UnicodeError):
            raise FileError(path, line, f"neither UTF-8 nor {named}", cure) from None
    outside_comments = _COMMENT.sub(b"", content)
    with suppress(UnicodeDecodeError):
        outside_comments.decode()
        return content.decode(errors="replace")
    if _NOT_WESTERN.search(outside_comments):
        raise FileError(path, line, "not UTF-8, and its encoding cannot be told", cure)
    if _WESTERN_UTF_8.search(outside_comments):
        raise FileError(path, line, "not UTF-8, though other text here is", "Type that line again.")
    log.warning("%s, line %d: not UTF-8, so read as Windows-1252. %s", path, line, cure)
    return content.decode("cp1252", errors="replace")


def _at_most(file: io.BufferedIOBase, limit: int, path: Path) -> bytes:
    content = io.BytesIO()
    while chunk := file.read(MEBIBYTE):
        if content.tell() + len(chunk) > limit:
            problem = f"larger than the limit of {limit / MEBIBYTE:g} MiB"
            raise FileError(path, None, problem, "Split it, or check that it is the right file.")
        content.write(chunk)
    return content.getvalue()
