"""The one place where files are opened, unzipped and decoded."""

from __future__ import annotations

import codecs
import gzip
import io
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

from georeach_pg.errors import LoadError
from georeach_pg.formats.limits import MAX_LINE
from georeach_pg.formats.source import Source

JSON_START = re.compile(r'\s*(\x1e|\{\s*"|\[\s*\{)')
XML_START = re.compile(r"\s*<([?!]|(\w+:)?graphml)")
# What joining files leaves at the start of a line: a byte-order mark, or DOS's end-of-file byte.
SEAMS = "\ufeff\x1a"

_BLOCK = 2**19
_GZIP = b"\x1f\x8b"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_OTHER_FORMATS = {
    b"PK\x03\x04": "a zip archive or an Excel workbook",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"BZh91AY": "compressed with bzip2",
    b"\xfd7zXZ": "compressed with xz",
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
    b"%%MatrixMarket": "a Matrix Market file",
}
_UNDECODED = re.compile("[\udc80-\udcff]")
_ENCODING_HINT = "Name the encoding after the file. For one saved on Windows, that is often encoding=cp1252."
# Not str.splitlines, which also breaks at form feeds and Unicode separators inside a field.
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")


def starts_as_text(start: bytes) -> bool:
    """Whether a file that starts so is for `open_text`, be it only to be told what is wrong with it."""
    # UTF-16 has a zero in every other byte. A stray one in other text comes after its first line.
    has_zero = b"\0" in start.partition(b"\n")[0] and not re.match(rb"([^\0]\0){4}|(\0[^\0]){4}", start)
    return not has_zero or start.startswith((*_MARKS, *_OTHER_FORMATS, _GZIP))


class TextFile:
    """Decoded text in blocks of whole lines. `head` is the first block, for a look before reading."""

    def __init__(self, name: str, stream: io.TextIOWrapper, encoding: str) -> None:
        self.name, self._stream, self._encoding = name, stream, encoding
        self._line = 1
        self._is_json_or_xml: bool | None = None
        self.head = self._read()

    def blocks(self) -> Iterator[tuple[int, str]]:
        """Each block, after the number of its first line."""
        line, block = 1, self.head
        while block:
            yield line, block
            line, block = self._line, self._read()

    def lines(self) -> Iterator[tuple[int, str]]:
        for first, block in self.blocks():
            yield from enumerate(split_lines(without_seams(block)), first)

    def _read(self) -> str:
        try:
            block = self._stream.read(_BLOCK)
            if self._is_json_or_xml is None:
                self._is_json_or_xml = bool(JSON_START.match(block) or XML_START.match(block))
            # JSON and XML may be one line of any length; their readers limit an element instead.
            rest = "" if self._is_json_or_xml else self._stream.readline(MAX_LINE)
        except UnicodeError:
            raise LoadError(f"{self.name} is not {self._encoding} text", _ENCODING_HINT) from None
        except (OSError, EOFError, zlib.error) as error:
            raise LoadError(f"{self.name} is damaged or cut short: {error}") from None
        if len(rest) >= MAX_LINE:
            raise self._error(block, len(block), f"the line is longer than {MAX_LINE:,} characters")
        block = (block + rest).rstrip("\x1a")
        if not block.isascii() and (found := _UNDECODED.search(block)):
            cause = f"the byte 0x{ord(found[0]) - 0xDC00:X} is not {self._encoding} text"
            raise self._error(block, found.start(), cause, _ENCODING_HINT)
        if "\0" in block:
            hint = "Put encoding=utf-16 after the file if it is that, or format=gdal if it is no text at all."
            raise self._error(block, block.index("\0"), "a NUL byte is not text", hint)
        self._line += _count_lines(block)
        return block

    def _error(self, block: str, offset: int, cause: str, hint: str | None = None) -> LoadError:
        return LoadError(f"{self.name}, line {self._line + _count_lines(block[:offset])}: {cause}", hint)


def has_seams(block: str) -> bool:
    return any(sign in block for sign in SEAMS)


def without_seams(block: str) -> str:
    return re.sub(rf"(?<![^\r\n])[{SEAMS}]+", "", block) if has_seams(block) else block


def split_lines(block: str) -> list[str]:
    return _LINE.findall(block)


def _count_lines(block: str) -> int:
    return block.count("\n") + (block.count("\r") - block.count("\r\n") if "\r" in block else 0)


class _Counted(io.RawIOBase):
    def __init__(self, file: io.BufferedReader, bar: Any) -> None:
        self._file, self._bar = file, bar

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count = self._file.readinto(buffer)
        self._bar.update(count)
        return count


@contextmanager
def open_text(source: Source, progress: bool) -> Iterator[TextFile]:
    """Reads forward only, so that a pipe does as well as a file."""
    try:
        file = open(source.data, "rb")  # noqa: SIM115
    except OSError as error:
        raise LoadError(f"cannot read {source.name}: {error.strerror}") from None
    size = os.fstat(file.fileno()).st_size or None
    label = os.path.basename(source.name)
    bar = tqdm(
        desc=label, total=size, unit="B", unit_scale=True, leave=False, disable=None if progress else True
    )
    with file, bar:
        stream: Any = io.BufferedReader(_Counted(file, bar), _BLOCK)
        try:
            if stream.peek(2).startswith(_GZIP):
                stream = gzip.GzipFile(fileobj=stream)
            start = stream.peek(1024)[:1024]
        except (OSError, EOFError, zlib.error) as error:
            raise LoadError(f"{source.name} is damaged or cut short: {error}") from None
        for magic, what in _OTHER_FORMATS.items():
            if start.startswith(magic):
                raise LoadError(f"{source.name} is {what}", "Unpack it, or save it as CSV, plain or gzipped.")
        encoding = _encoding(start, source)
        decoded = io.TextIOWrapper(stream, encoding=encoding, errors="surrogateescape", newline="")
        yield TextFile(source.name, decoded, encoding)


def _encoding(start: bytes, source: Source) -> str:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    if source.encoding:
        return source.encoding
    if re.match(rb"([^\0]\0){2}", start):
        return "utf-16-le"
    if re.match(rb"(\0[^\0]){2}", start):
        return "utf-16-be"
    if declared := re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""", start):
        name = declared[1].decode()
        try:
            # A file whose declaration can be read as ASCII is not in UTF-16, whatever it says.
            return name if "<?xml".encode(name) == b"<?xml" else "utf-8"
        except LookupError:
            raise LoadError(f"{source.name} declares the unknown encoding {name}", _ENCODING_HINT) from None
    return "utf-8"
