"""Bytes to text, whichever editor or spreadsheet saved them."""

import codecs
import re
from pathlib import Path

from spatialfish.errors import InputError, warn
from spatialfish.inputs.files import LARGEST_TEXT_BYTES, existing, read_bytes

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
SAVE_AS_UTF8 = "save the file as UTF-8"


def read_text(path: str | Path) -> str:
    """The text of a small file, with no byte-order mark and with plain line ends."""
    path = existing(path)
    return decode(read_bytes(path, limit=LARGEST_TEXT_BYTES), path)


def decode(
    data: bytes, path: Path, *, encoding: str | None = None, mend: str = SAVE_AS_UTF8
) -> str:
    """Follow a byte-order mark, or else ``encoding``, or else what the bytes suggest."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(data)
    try:
        text = data.decode(encoding) if encoding else _utf8_or_windows(data, path, mend)
    except LookupError as error:
        raise InputError(
            f"{path}: '{encoding}' is not an encoding. Try utf-8, utf-16, cp1252 or mac-roman."
        ) from error
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{path}, line {line}: the encoding is not {encoding or 'UTF-8 or Windows-1252'}. "
            f"If this is a text file, {mend}."
        ) from error
    text = text.lstrip("\ufeff").rstrip("\x1a\0")  # old programs mark or pad the end
    if "\0" in text:
        raise InputError(f"{path} is not a text file, or is damaged. If it is text, {mend}.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _unmarked_utf16(data: bytes) -> str | None:
    """In UTF-16, every other byte of digits and Latin letters is zero."""
    start = data[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) <= len(start) / 4:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _utf8_or_windows(data: bytes, path: Path, mend: str) -> str:
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Line by line, since rows are often added to a file by a second program.
        lines = [_decode_line(line) for line in data.splitlines(keepends=True)]
    if b"\0" not in data:
        number, line = next((n, line) for n, line in enumerate(lines, 1) if not line.isascii())
        words = re.split(r"[ ,;\t\r\n]", line)
        example = next(word for word in words if not word.isascii())[:40]
        warn(
            f"{path} is not UTF-8, so its encoding was taken to be Windows-1252, in which line "
            f"{number} has '{example}'. If that is misspelt, {mend}."
        )
    return "".join(lines)


def _decode_line(line: bytes) -> str:
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        # Windows reads the five bytes that its code page leaves out as Latin-1 does.
        return codecs.charmap_decode(line, "strict", _WINDOWS_1252)[0]


_WINDOWS_1252 = "".join(
    bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256)
)
