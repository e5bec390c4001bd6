"""A text file as blocks of whole UTF-8 lines, whatever its encoding and its line ends."""

import codecs
import re
from collections.abc import Iterator
from itertools import chain

from ride.data import limits
from ride.data.files.inputs import Input
from ride.errors import InputError

BLOCK_BYTES = 24 << 20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def text_chunks(file: Input, size: int, encoding: str | None = None) -> Iterator[bytes]:
    """The file's bytes in chunks, without a byte order mark.

    UTF-16, UTF-32 and a named `encoding` are converted to UTF-8. Any other text is left as it is, for `as_utf8`.
    """
    chunks = file.chunks(size)
    first = next(chunks, b"")
    encoding = encoding or next((name for mark, name in _MARKS.items() if first.startswith(mark)), None)
    if encoding is None and len(first) > 16:
        encoding = next((name for name, odd in (("utf-16-le", 1), ("utf-16-be", 0)) if not any(first[odd:16:2])), None)
    if encoding is None:
        return chain([first.removeprefix(codecs.BOM_UTF8)], chunks)
    try:
        decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
        opening = decoder.decode(first).removeprefix("\ufeff").encode()
    except (LookupError, TypeError, AssertionError, UnicodeError) as error:
        raise InputError(f"it cannot be read as {encoding}. Give --encoding a name such as gbk or cp1252.") from error
    return chain([opening], (decoder.decode(chunk).encode() for chunk in chunks))


def line_blocks(file: Input, size: int, encoding: str | None = None) -> Iterator[bytes]:
    """Yield UTF-8 blocks of about `size` bytes. Each ends with a line break, except perhaps the last."""
    rest, old_mac = b"", None
    for chunk in text_chunks(file, size, encoding):
        old_mac = b"\n" not in chunk and b"\r" in chunk[:-1] if old_mac is None else old_mac
        lines = chunk.replace(b"\r", b"\n") if old_mac else chunk
        # Leaving the unfinished line out at once spares a second copy of the block.
        whole = lines.rfind(b"\n") + 1 or len(lines)
        block = rest + memoryview(lines)[:whole]
        _refuse_long_lines(block)
        cut = _record_boundary(block)
        rest = block[cut:] + lines[whole:]
        _refuse_long_lines(rest)
        if cut:
            yield as_utf8(block[:cut])
    if rest:
        yield as_utf8(rest)


def as_utf8(block: bytes) -> bytes:
    """The block in UTF-8. A line that is not is read as GBK if its high bytes come in pairs, or else as cp1252."""
    if block.isascii():
        return block
    try:
        block.decode()
    except UnicodeDecodeError:
        return b"\n".join(map(_legacy_line, block.split(b"\n")))
    return block


def needs_a_guess(file: Input) -> bool:
    """Whether the text is in no Unicode encoding, so that `as_utf8` has to guess its code page."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for chunk in text_chunks(file, BLOCK_BYTES):
            decoder.decode(chunk)
    except UnicodeDecodeError:
        return True
    return False


def _legacy_line(line: bytes) -> bytes:
    paired = not re.search(rb"[\x80-\xff]", re.sub(rb"[\x81-\xfe][\x80-\xfe]", b"", line))
    for encoding in ("utf-8", "gbk") if paired else ("utf-8",):
        try:
            return line.decode(encoding).encode()
        except UnicodeDecodeError:
            continue
    # Whatever is sound UTF-8 stays so, since one stray byte must not spoil the rest of its line.
    escaped = line.decode(errors="surrogateescape")
    return re.sub("[\udc80-\udcff]+", _as_cp1252, escaped).encode()


def _as_cp1252(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def _refuse_long_lines(block: bytes) -> None:
    at = 0
    while at + limits.LINE_BYTES < len(block):
        if not (at := block.rfind(b"\n", at, at + limits.LINE_BYTES + 1) + 1):
            raise InputError(
                f"a line is over the limit of {limits.LINE_BYTES:,} bytes. Check that it is a table, one row a line."
            )


def _record_boundary(block: bytes) -> int:
    """The end of the last whole line, or of one shortly before it if that line ends inside quotes."""
    last = cut = block.rfind(b"\n") + 1
    quotes = block.count(b'"', 0, cut) if b'"' in block else 0
    for _ in range(50):
        if quotes % 2 == 0:
            return cut or last
        earlier = block.rfind(b"\n", 0, cut - 1) + 1
        quotes, cut = quotes - block.count(b'"', earlier, cut), earlier
    return last
