"""A text file as blocks of whole UTF-8 lines, whatever its compression and encoding."""

import codecs
import gzip
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from ride.errors import InputError

BLOCK_BYTES = 16 << 20
CUT_OFF_FIX = "Download or copy it again"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def line_blocks(path: Path, size: int) -> Iterator[bytes]:
    """Blocks of about `size` bytes. Each ends with a line break, except perhaps the last."""
    rest = b""
    for chunk in _as_utf8(_chunks(path, size)):
        block = rest + chunk
        cut = _record_boundary(block)
        rest = block[cut:]
        if cut:
            yield block[:cut]
    if rest:
        yield rest


def _chunks(path: Path, size: int) -> Iterator[bytes]:
    with path.open("rb") as file:
        stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
        try:
            while chunk := stream.read(size):
                yield chunk
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise InputError(f"its gzip data is cut off or damaged. {CUT_OFF_FIX}.") from error


def _as_utf8(chunks: Iterator[bytes]) -> Iterable[bytes]:
    first = next(chunks, b"")
    encoding = next((name for mark, name in _MARKS if first.startswith(mark)), None)
    if encoding is None:
        yield first.removeprefix(codecs.BOM_UTF8)
        yield from chunks
        return
    decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
    yield decoder.decode(first).encode()
    for chunk in chunks:
        yield decoder.decode(chunk).encode()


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
