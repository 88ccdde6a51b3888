"""From the bytes of a text file to its text: compression and encoding."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import IO, cast

from skcopula._messages import argument
from skcopula._spelling import quote
from skcopula.io import _errors
from skcopula.io._errors import FileError, check_limit, require, warn

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# Many systems export a web page under the name of a workbook.
_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html|table)\b", re.IGNORECASE)
_JSON = re.compile(r'\s*(\[\s*)?\{\s*"')
_MOST_COMMENT_LINES, _HEAD_LINES = 100_000, 200
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1258), 932, 949, 950)] + ["gbk"]


@contextmanager
def _open_bytes(path: Path) -> Iterator[IO[bytes]]:
    with path.open("rb") as file:
        if not file.peek(2).startswith(b"\x1f\x8b"):
            yield file
            return
        try:
            yield cast(IO[bytes], gzip.GzipFile(fileobj=file))
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise FileError(f"The compressed file is damaged or cut short: {error}.") from None


@contextmanager
def open_text(path: Path, encoding: str | None, most_cells: int | None) -> Iterator[IO[str]]:
    """Open a file, gzipped or not, in the encoding that it marks or most likely has.

    With no `most_cells`, its length is not limited.
    """
    head, foreign = _survey(path, most_cells)
    marked = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
    encoding = marked or encoding or _guess_encoding(head, foreign)
    with _open_bytes(path) as file:
        try:
            text = io.TextIOWrapper(file, encoding, newline="")
        except LookupError:
            raise FileError(f"{quote(encoding)} is not the name of an encoding.") from None
        try:
            with text:
                yield text
        except UnicodeError as error:
            raise FileError(
                f"The file is not valid {encoding} ({getattr(error, 'reason', error)}). "
                f"Save it as UTF-8, or pass {argument('encoding', 'NAME')}."
            ) from None


def read_head(file: IO[str], takes_json: bool = False) -> list[str]:
    """Return the first lines, by which the format is told, and any comments before them."""
    head = []
    for line in islice(file, _MOST_COMMENT_LINES):
        head.append(line)
        if line.strip()[:1] not in ("", "%"):
            break
    head += islice(file, _HEAD_LINES - 1)
    if _MARKUP.match("".join(head)) or (is_json(head) and not takes_json):
        raise FileError("The file holds HTML, XML or JSON: save its table as CSV or .xlsx.")
    return head


def is_json(head: list[str]) -> bool:
    return bool(_JSON.match("".join(head)))


def _survey(path: Path, most_cells: int | None) -> tuple[bytes, bytes]:
    """Check the limits; return the first bytes, and some lines that are not UTF-8."""
    size, n_cells, head, foreign = 0, 0, b"", b""
    if most_cells is not None:
        check_limit(path.stat().st_size, _errors.MAX_BYTES, "bytes after decompression")
    with _open_bytes(path) as file:
        while block := file.read(_errors.MAX_LINE_BYTES + 1):
            if b"\n" not in block and b"\r" not in block:
                check_limit(len(block), _errors.MAX_LINE_BYTES, "bytes in one line")
            block += _rest_of_character(file, block)
            head, size = head or block[:4096], size + len(block)
            if most_cells is not None:
                check_limit(size, _errors.MAX_BYTES, "bytes after decompression")
                # Each cell ends at a separator or a line end, whichever those prove to be.
                n_cells += max(map(block.count, b",;\t|")) + max(map(block.count, b"\r\n"))
                check_limit(n_cells, most_cells, "cells")
            if not (foreign or block.isascii() or _is_utf8(block)):
                lines = (line for line in block.splitlines() if not line.isascii())
                foreign = b"\n".join(lines)
    return head, foreign


def _rest_of_character(file: IO[bytes], block: bytes) -> bytes:
    decoder = codecs.getincrementaldecoder("utf-8")("ignore")
    decoder.decode(block[-3:])
    rest = b""
    while decoder.getstate()[0] and len(rest) < 3 and (byte := file.read(1)):
        decoder.decode(byte)
        rest += byte
    return rest


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _guess_encoding(head: bytes, foreign: bytes) -> str:
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", head)) > 2 + len(head) / 20:
        raise FileError("The file holds binary data, and is in no format that can be read.")
    if not foreign:
        return "utf-8"
    words = re.findall(rb"[A-Za-z\x80-\xff]+", foreign[:200_000])
    words = [word for word in words if not word.isascii()]
    if sum(map(_is_utf8, words)) >= len(words) / 2:
        stray = next(line for line in foreign.splitlines() if not _is_utf8(line))
        raise FileError(
            f"The file mixes UTF-8 with another encoding in {quote(stray.decode(errors='replace'))}"
            f". Retype that line, or pass {argument('encoding', 'NAME')}."
        )
    encoding = _likeliest_code_page(b" ".join(dict.fromkeys(words)))
    warn(
        f"The file is not UTF-8 and was read as {encoding}, which gives "
        f"{quote(words[0].decode(encoding, 'replace'))}. If that is wrong, pass "
        f"{argument('encoding', 'NAME')}."
    )
    return encoding


def _likeliest_code_page(words: bytes) -> str:
    # Western text has lone accented letters, and none of the signs that the
    # letters of Central Europe turn into; statistics on so few letters often miss it.
    unwestern = rb"[\x80-\x9f\xa1-\xff]{3}|[\x81\x8d\x8f\x90\x9d]|[a-z][\xb3\xb9\xbe][a-z]"
    if not re.search(unwestern, words):
        return "cp1252"
    normalizer = require("charset_normalizer", "Guessing a code page")
    best = normalizer.from_bytes(words, cp_isolation=_CODE_PAGES, threshold=0.5).best()
    if best is None:
        raise FileError(f"The file's encoding is unclear: pass {argument('encoding', 'NAME')}.")
    return str(best.encoding)
