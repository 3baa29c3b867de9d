"""Bytes to text."""

from pathlib import Path

from spatialfish.inputs.files import existing


def read_text(path: str | Path, *, encoding: str | None = None) -> str:
    data = existing(path).read_bytes()
    if data[:2] in (b"\xff\xfe", b"\xfe\xff"):
        encoding = "utf-16"
    try:
        text = data.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252")
    return text.replace("\r\n", "\n").replace("\r", "\n")
