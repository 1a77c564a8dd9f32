"""Bytes as text, however they were saved: UTF-8, with composed accents and plain line ends."""

import codecs
import re
import unicodedata

from graphlode.storage.errors import InputError, fault, quoted
from graphlode.storage.limits import MAX_LINE_BYTES

_NOT_READABLE = "it is not text, nor Parquet, xlsx or a picture"
_HIGH_BYTES = bytes(range(128, 256))


def to_utf8(data: bytes, name: str, encoding: str | None = None) -> tuple[bytes, str | None]:
    """The text, and the code page that had to be assumed, if any."""
    data, assumed = _decode(data, name, _marked_encoding(data) or encoding)
    if (at := data.find(b"\0")) >= 0:
        raise fault(name, _line_of(data, at), f"a NUL byte: {_NOT_READABLE}")
    if not data.isascii():
        data = unicodedata.normalize("NFC", data.decode()).encode()
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data, assumed


def refuse_long_lines(data: bytes, name: str) -> None:
    for start in range(0, len(data) - MAX_LINE_BYTES + 1, MAX_LINE_BYTES // 2):
        if all(data.find(end, start, start + MAX_LINE_BYTES) < 0 for end in (b"\n", b"\r")):
            cause = f"the line is longer than the {MAX_LINE_BYTES >> 20} MiB allowed"
            raise fault(name, _line_of(data[:start], start), cause)


def _marked_encoding(data: bytes) -> str | None:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in data[:2] and len(data) > 3 and b"\0" in data[2:4]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8-sig" if data.startswith(codecs.BOM_UTF8) else None


def _decode(data: bytes, name: str, encoding: str | None) -> tuple[bytes, str | None]:
    if not encoding and data.isascii():
        return data, None
    try:
        return data.decode(encoding or "utf-8").encode(), None
    except LookupError:
        raise InputError(f"--encoding is {quoted(encoding)}; try one such as cp1251") from None
    except UnicodeError as error:
        at = getattr(error, "start", 0)
    if encoding:
        raise fault(name, _line_of(data, at), f"a byte that is not {encoding.removesuffix('-sig')}")
    if b"\0" in data:
        return data, None
    lenient = data.decode(errors="replace")
    bad = lenient.count("\N{REPLACEMENT CHARACTER}")
    # Western text has an accent here and there. Other scripts have whole words of high bytes.
    in_runs = sum(
        map(len, re.findall(rb"[\x80-\xff]{3,}|(?:[\x80-\xff][@-~]){4,}", data[at : at + 99_999]))
    )
    sample = data[at : at + 99_999]
    if 2 * in_runs > len(sample) - len(sample.translate(None, _HIGH_BYTES)):
        cause = "this is neither Unicode nor a Western code page. Name it with --encoding, such as "
        raise fault(name, _line_of(data, at), cause + "cp1251, cp1253, gbk or shift_jis")
    if len(lenient) - len(lenient.encode("ascii", "ignore")) > 2 * bad:
        raise fault(
            name, _line_of(data, at), "a byte that is not UTF-8, in a file that otherwise is"
        )
    try:
        return data.decode("cp1252").encode(), "Windows-1252"
    except UnicodeError:
        return data.decode("latin-1").encode(), "Latin-1"


def _line_of(data: bytes, at: int) -> int:
    return data.count(b"\n", 0, at) + 1
