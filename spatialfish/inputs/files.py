"""Opening input files within size limits: text in any encoding, zip archives and checksums."""

import codecs
import hashlib
import lzma
import re
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

from spatialfish.errors import InputError, suggestion, warn
from spatialfish.storage.memory import memory_limit

MB = 10**6
LARGEST_TEXT_BYTES = 10 * MB
LARGEST_TABLE_BYTES = 500 * MB
LARGEST_LAYER_BYTES = 2000 * MB
LARGEST_UNPACKED_BYTES = 2000 * MB
MAX_MEMBERS = 10_000  # files in an archive
ZIP_SIGNATURE = b"PK\x03\x04"
SAVE_AS_UTF8 = "save the file as UTF-8"

NETCDF_3, HDF5 = "a NetCDF file", "a NetCDF-4 or HDF5 file"
MATLAB, NUMPY, MATRIX_MARKET = "a MATLAB file", "a NumPy file", "a MatrixMarket file"
RDS, RDATA = "an R data file (.rds)", "an R workspace (.RData)"
OLD_OFFICE = "an old or password-protected Office file"

# Each pattern has a byte or a phrase that a table of text would not start with.
_FORMATS = {
    NETCDF_3: rb"CDF[\x01\x02\x05]",
    MATLAB: rb"MATLAB \d\.\d MAT-file",
    HDF5: rb"\x89HDF\r\n",
    NUMPY: rb"\x93NUMPY|PK\x03\x04.{26}[^\0]{1,200}\.npy",
    MATRIX_MARKET: rb"%%MatrixMarket",
    RDS: rb"[XB]\n\0{0,3}[\x02\x03]\0|A\n[23]\n\d{6}\n(131840|197888)\n",
    RDATA: rb"RD[XAB][23]\n[XAB]\n",
    OLD_OFFICE: rb"\xd0\xcf\x11\xe0",
    "an HDF4 file": rb"\x0e\x03\x13\x01",
    "a GRIB file": rb"GRIB...[\x01\x02]",
    "a TIFF image or raster": rb"II[*+]\0|MM\0[*+]",
    "a PNG image": rb"\x89PNG",
    "a JPEG image": rb"\xff\xd8\xff",
    "a GIF image": rb"GIF8[79]a",
    "a BMP image": rb"BM.{4}\0{4}",
    "a WebP image": rb"RIFF.{4}WEBP",
    "a photo or video": rb"\0\0..ftyp",
    "a PDF document": rb"%PDF-",
    "a Word document": rb"PK\x03\x04.{26}(?=\[Content_T|_rels|docProps|word/).*word/|\{\\rtf1",
    "an OpenDocument text": rb"PK\x03\x04.{26}mimetypeapplication/vnd.oasis.opendocument.text",
    "a web page (HTML)": rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype html|html|table)[\s>]",
    "an XML spreadsheet": rb".{0,3}<\?xml.*(com:office:spreadsheet|<office:document )",
    "a Parquet file": rb"PAR1\x15",
    "an Arrow or Feather file": rb"ARROW1\0|FEA1\0",
    "a Python pickle": rb"\x80[\x02-\x05]",
    "an Access database": rb"\0\x01\0\0Standard (Jet|ACE) DB",
    "a GeoPackage or SQLite database": rb"SQLite format 3\0",
    "a shapefile": rb"\0\0\x27\x0a\0{4}",
    "a dBase table (.dbf)": rb"[\x03\x30\x83\x8b].[\x01-\x0c][\x01-\x1f].{8}\0\0",
    "a FlatGeobuf map": rb"fgb\x03",
    "an SPSS file": rb"\$FL[23]@",
    "a Stata file": rb"<stata_dta>",
    "a SAS file": rb"\0{12}\xc2\xea\x81\x60",
    "a gzip archive": rb"\x1f\x8b",
    "a bzip2 archive": rb"BZh\d1AY&SY",
    "an xz archive": rb"\xfd7zXZ\0",
    "a Zstandard archive": rb"\x28\xb5\x2f\xfd",
    "a 7-Zip archive": rb"7z\xbc\xaf",
    "a RAR archive": rb"Rar!\x1a",
    "a tar archive": rb".{257}ustar(\0|  \0)",
}
_START_BYTES = 4096
_SHAPEFILE_SUFFIXES = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_REMOTE_PREFIXES = ("/vsi", "http:", "https:", "ftp:", "s3:", "gs:")

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# As on Windows, the five bytes that the code page leaves undefined are read as Latin-1.
_WINDOWS_1252 = "".join(
    bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256)
)


def existing(path: str | Path) -> Path:
    """The path of an ordinary file or folder on this machine."""
    path = Path(path)
    if path.as_posix().lower().startswith(_REMOTE_PREFIXES) and not path.exists():
        raise InputError(f"{path}: only local files are read. Download it and give its path.")
    if path.parts[:1] == ("~",):
        path = path.expanduser()
    if not path.exists():
        raise InputError(f"{path}: there is no such file. {_similar_file_hint(path)}")
    if not (path.is_file() or path.is_dir()):
        raise InputError(f"{path} is a pipe or a device. Save the data in a file.")
    return path


def describe_format(first_bytes: bytes) -> str | None:
    """A file's format, such as ``a PDF document``. None for text, a plain zip and the unknown."""
    start = first_bytes[:_START_BYTES]
    for packing in (zlib.decompressobj(wbits=31), lzma.LZMADecompressor(lzma.FORMAT_XZ)):
        with suppress(zlib.error, lzma.LZMAError):  # R compresses its files
            if (inner := _format_of(packing.decompress(start, 32))) in (RDS, RDATA):
                return inner
    return _format_of(start)


def _format_of(start: bytes) -> str | None:
    return next((name for name, mark in _FORMATS.items() if re.match(mark, start, re.DOTALL)), None)


def read_bytes(path: Path, *, limit: int) -> bytes:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the path of a file.")
    check_size(path, path.stat().st_size, limit=limit)
    return _read(path, -1)


def first_bytes(path: Path) -> bytes:
    """Enough of a file for `describe_format`, and nothing of a folder."""
    return b"" if path.is_dir() else _read(path, _START_BYTES)


def _read(path: Path, size: int) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError as error:
        raise InputError(
            f"{path} can't be read ({error.strerror}). Close it in other programs, and check "
            "that you may read it."
        ) from error


def check_size(path: str | Path, size: int, *, limit: int, verb: str = "holds") -> None:
    if size > limit:
        raise InputError(
            f"{path} {verb} {size / MB:,.0f} MB, and the limit is {limit / MB:,.0f} MB. "
            "Check that it is the right file, or save just the part that you need."
        )


def check_memory(path: str | Path, needed: int) -> None:
    total = memory_limit()
    if needed > total:
        raise InputError(
            f"{path} needs about {needed / MB:,.0f} MB of memory to read, and the most that may be "
            f"used here is {total / MB:,.0f} MB. Save just the part that you need."
        )


def shapefile_parts(path: Path) -> dict[str, Path]:
    """The files that make up a shapefile, by their suffix in lower case."""
    exact_names_last = sorted(path.parent.iterdir(), key=lambda file: file.stem == path.stem)
    return {
        file.suffix.lower(): file
        for file in exact_names_last
        if file.stem.lower() == path.stem.lower()
        and file.suffix.lower() in _SHAPEFILE_SUFFIXES
        and file.is_file()
    }


def _similar_file_hint(path: Path) -> str:
    alike = [
        file.name for file in path.parent.glob("*") if file.suffix.lower() == path.suffix.lower()
    ]
    return suggestion(path.name, sorted(alike)) if alike and path.suffix else "Check the path."


def read_text(path: str | Path) -> str:
    """The text of a small file, with no byte-order mark and with plain line ends."""
    path = existing(path)
    return decode(read_bytes(path, limit=LARGEST_TEXT_BYTES), path)


def decode(
    data: bytes, path: Path, *, encoding: str | None = None, advice: str = SAVE_AS_UTF8
) -> str:
    """Decode by the byte-order mark, or else by ``encoding``, or else by guessing."""
    if kind := describe_format(data):
        raise InputError(f"{path} is {kind}, not plain text. Check that it is the right file.")
    marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(data)
    try:
        text = data.decode(encoding) if encoding else _utf8_or_windows(data, path, advice)
    except LookupError as error:
        raise InputError(
            f"{path}: '{encoding}' is not an encoding. Try utf-8, utf-16, cp1252 or mac-roman."
        ) from error
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{path}, line {line}: the encoding is not {encoding or 'UTF-8 or Windows-1252'}. "
            f"If this is a text file, {advice}."
        ) from error
    text = text.lstrip("\ufeff").rstrip("\x1a\0")  # old programs mark or pad the end
    if "\0" in text:
        raise InputError(f"{path} is not a text file: it has null bytes. If it is text, {advice}.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _unmarked_utf16(data: bytes) -> str | None:
    """In UTF-16, every other byte of digits and Latin letters is zero."""
    start = data[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) <= len(start) / 4:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _utf8_or_windows(data: bytes, path: Path, advice: str) -> str:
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
            f"{number} has '{example}'. If that is misspelt, {advice}."
        )
    return "".join(lines)


def _decode_line(line: bytes) -> str:
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        return codecs.charmap_decode(line, "strict", _WINDOWS_1252)[0]


@contextmanager
def opened_archive(path: Path) -> Iterator[zipfile.ZipFile]:
    """Open a zip archive that is within the limits. No member unpacks past its stated size."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            if len(members) > MAX_MEMBERS:
                raise InputError(
                    f"{path} holds {len(members):,} files, and the limit is {MAX_MEMBERS:,}. "
                    "Unpack it and give the file that you need."
                )
            size = sum(member.file_size for member in members)
            check_size(path, size, limit=LARGEST_UNPACKED_BYTES, verb="unpacks to")
            if any(_needs_another_tool(member) for member in members):
                raise InputError(
                    f"{path} has a password or an unusual compression. "
                    "Unpack it and give the file that you need."
                )
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise InputError(f"{path} is damaged ({error}). Save or download it again.") from error


def unpack(path: Path, folder: Path) -> None:
    """Unpack into ``folder`` as plain files: a link becomes a file that holds its target's name."""
    with opened_archive(path) as archive:
        for member in archive.infolist():
            name = PurePosixPath(member.filename.replace("\\", "/"))
            if name.is_absolute() or ".." in name.parts or ":" in str(name):
                raise InputError(
                    f"{path} holds '{member.filename}', which points outside the archive. "
                    "Ask for an archive of plain files."
                )
            if member.filename.endswith(("/", "\\")):
                continue
            target = folder / name
            target.parent.mkdir(parents=True, exist_ok=True)
            with archive.open(member) as packed, target.open("wb") as unpacked:
                shutil.copyfileobj(packed, unpacked)


def _needs_another_tool(member: zipfile.ZipInfo) -> bool:
    encrypted = bool(member.flag_bits & 1)
    return encrypted or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)


def checksum(path: str | Path) -> str:
    """SHA-256 of a file, of a shapefile with its sidecars, or of all the files in a folder.

    It depends only on content: moving or renaming the input does not change it.
    """
    parts = parts_of(existing(path))
    if list(parts) == [""]:
        return _digest(parts[""])
    lines = [f"{_digest(file)} {name}" for name, file in sorted(parts.items())]
    return hashlib.sha256("\n".join(lines).encode(errors="replace")).hexdigest()


def parts_of(path: Path) -> dict[str, Path]:
    """The files that make up an input, keyed by names that don't depend on its location."""
    if path.is_dir():
        return {f.relative_to(path).as_posix(): f for f in path.rglob("*") if f.is_file()}
    if path.suffix.lower() == ".shp":
        return shapefile_parts(path)
    # While QGIS has a GeoPackage open, the latest edits are in its write-ahead log.
    log = path.with_name(f"{path.name}-wal")
    return {"": path, "-wal": log} if log.is_file() and log.stat().st_size else {"": path}


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
