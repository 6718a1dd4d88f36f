"""From a file to its bytes and its text, however it was compressed and encoded."""

import bz2
import codecs
import gzip
import json
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple

from mobirisk.errors import InputError
from mobirisk.io.tabular.code_pages import suggest_code_page

MAX_BYTES = 1_000_000_000
ZIP_SIGNATURE = b"PK\x03\x04"

_ENCRYPTED_FLAG = 1
_KNOWN_COMPRESSIONS = (
    zipfile.ZIP_STORED,
    zipfile.ZIP_DEFLATED,
    zipfile.ZIP_BZIP2,
    zipfile.ZIP_LZMA,
)
_DECOMPRESSOR_BY_SIGNATURE: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    **{b"BZh%d" % block_size: bz2.open for block_size in range(1, 10)},
}
# UTF-32 comes first, since its mark starts like UTF-16's.
_ENCODING_BY_BYTE_ORDER_MARK = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_UTF16_SAMPLE_BYTES = 2000
# What other encodings turn into when they are read as Western European.
_NOT_WESTERN = re.compile(
    # Western text has its accents one or two at a time, and other alphabets fill whole words.
    r"[^\x00-\x7f]{3}"
    # Central European letters become signs in the middle of a word.
    r"|[^\W\d_][\xa1-\xa9\xab\xac\xaf\xb1-\xb3\xb6\xb8\xb9\xbb-\xbf][^\W\d_]"
    # An accent in UTF-8 becomes two characters, of which the first is one of these.
    r"|[ÃÂ][^\x00-\x7f]"
)
_REPLACEMENT_CHARACTER = "\ufffd"


class LargeFileError(InputError):
    """A file holds more than MAX_BYTES. The remedy that the message gives is for a table."""


class Decoded(NamedTuple):
    """A file's text, and a warning that is empty unless its code page had to be assumed."""

    text: str
    warning: str


@contextmanager
def unpacked(path: Path) -> Iterator[IO[bytes]]:
    """Open a file that may be compressed with gzip, bzip2 or xz, or be the only one in a zip.

    A zip of several files, such as a workbook, is opened as it is.
    """
    try:
        with ExitStack() as stack:
            file = stack.enter_context(path.open("rb"))
            yield _open_content(file, path, stack)
    except (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path} cannot be read: {reason}.\n"
            "It may be cut short or damaged. Copy or export it again."
        ) from error


def _open_content(file: IO[bytes], path: Path, stack: ExitStack) -> IO[bytes]:
    start = file.read(8)
    file.seek(0)
    for signature, decompressor in _DECOMPRESSOR_BY_SIGNATURE.items():
        if start.startswith(signature):
            return stack.enter_context(decompressor(file))
    if start.startswith(ZIP_SIGNATURE):
        archive = stack.enter_context(zipfile.ZipFile(file))
        refuse_unreadable_members(archive, path)
        # Folders do not count, nor does the metadata that macOS adds.
        members = [name for name in archive.namelist() if not re.search("^__MACOSX|/$", name)]
        file.seek(0)
        if len(members) == 1:
            return stack.enter_context(archive.open(members[0]))
    return file


def refuse_unreadable_members(archive: zipfile.ZipFile, path: Path) -> None:
    """Refuse a zip with a file that Python cannot unpack."""
    for member in archive.infolist():
        cause = None
        if member.flag_bits & _ENCRYPTED_FLAG:
            cause = "has a password"
        elif member.compress_type not in _KNOWN_COMPRESSIONS:
            cause = "is packed by a method that Python lacks, such as Deflate64"
        if cause:
            raise InputError(
                f"{path}: {member.filename} {cause}.\n"
                "Unpack the zip with another program, and name what was in it."
            )


def first_bytes(path: Path, count: int = 16_384) -> bytes:
    """Return the start of a file's unpacked content."""
    with unpacked(path) as file:
        return file.read(count)


def refuse_large_file(path: Path, size_bytes: int) -> None:
    """Refuse a file that is larger than the limit."""
    if size_bytes > MAX_BYTES:
        raise LargeFileError(
            f"{path} holds more than {MAX_BYTES / 1e9:g} GB, the limit for one file.\n"
            "Keep fewer rows. Trajectories and logs may be split by day, and given as a folder."
        )


def read_bytes(path: Path) -> bytes:
    """Return a file's unpacked content."""
    with unpacked(path) as file:
        refuse_large_file(path, path.stat().st_size)
        data = file.read(MAX_BYTES + 1)
    refuse_large_file(path, len(data))
    return data


def read_json(path: Path) -> Any:
    """Return a JSON document."""
    try:
        decoded = decode(read_bytes(path), path, remedy="Save it again as UTF-8.")
        return json.loads(decoded.text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path}: not readable as JSON ({error}).\nIt may be cut short. Export it again."
        ) from error


def marked_encoding(data: bytes) -> str | None:
    """Return the encoding that a byte-order mark shows, or that UTF-16's zero bytes do."""
    for mark, encoding in _ENCODING_BY_BYTE_ORDER_MARK.items():
        if data.startswith(mark):
            return encoding
    sample = data[:_UTF16_SAMPLE_BYTES]
    even_zeros = sample[0::2].count(0)
    odd_zeros = sample[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(sample) / 8:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return None


def decode(data: bytes, path: Path, *, remedy: str, encoding: str | None = None) -> Decoded:
    """Turn a file's bytes into text in which every line ends with a newline alone.

    Unicode is tried first. Failing that, the code page is `encoding`, or else Western European if
    the result looks right. `remedy` is the last line of the error if nothing fits.
    """
    warning = ""
    try:
        text = data.decode(marked_encoding(data) or "utf-8")
    except UnicodeDecodeError as error:
        text = _decode_code_page(data, path, encoding, first_bad_byte=error.start, remedy=remedy)
        if not encoding:
            warning = f"{path.name} is not Unicode, so it was read as Western European (cp1252)."
    if "\x00" in text.rstrip("\x00"):
        raise InputError(f"{path} is not a text file.\nCheck the name, or save it again as text.")

    # Joined files have byte-order marks in the middle, and DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    for line_end in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(line_end, "\n")
    return Decoded(text, warning)


def _decode_code_page(
    data: bytes, path: Path, encoding: str | None, *, first_bad_byte: int, remedy: str
) -> str:
    """Decode bytes that are not valid Unicode, or refuse them if the result would be garbled."""
    marked = marked_encoding(data)
    # UTF-8 that breaks off after other accents is damaged, and not in a code page.
    starts_as_utf8 = not encoding and not data[:first_bad_byte].isascii()
    is_damaged = bool(marked) or starts_as_utf8

    text = data.decode(encoding or "cp1252", errors="replace")
    is_garbled = _REPLACEMENT_CHARACTER in text or (not encoding and _NOT_WESTERN.search(text))
    if not is_damaged and not is_garbled:
        return text

    line = data.count(b"\n", 0, first_bad_byte) + 1
    tried = marked or encoding or "UTF-8 or Western European (cp1252)"
    hint = "" if is_damaged else suggest_code_page(data)
    raise InputError(f"{path}, line {line}: this is not {tried} text.{hint}\n{remedy}") from None
