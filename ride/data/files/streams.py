"""A text file as blocks of whole UTF-8 lines, whatever its encoding and its line ends."""

import codecs
import re
from collections.abc import Iterator
from itertools import chain

from ride.data import limits
from ride.data.files.inputs import Input
from ride.errors import InputError

BLOCK_BYTES = 24 << 20
_HIGH_BYTES = re.compile(rb"[\x80-\xff]+")
_WITHIN_A_WORD = re.compile(rb"(?<=[a-z])[\x80-\xff]{2}(?=[a-z])")
"""Two accented letters, as in Portuguese, are also one character of GBK."""
_GBK_SHARE = 0.9
_CP1252 = {byte: bytes([byte]).decode("cp1252", errors="ignore") or chr(0x100 + byte) for byte in range(0x80, 0xA0)}
"""Where it differs from Latin-1. A byte that it leaves undefined gets a letter of its own, so that no two ids merge."""
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def text_chunks(file: Input, size: int, encoding: str | None = None) -> Iterator[bytes]:
    """The file's bytes in chunks, without a byte order mark.

    UTF-16, UTF-32 and a named `encoding` are converted to UTF-8. Any other text is left as it is.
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
    rest = b""
    old_mac = None
    decoder = _Decoder()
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
            yield decoder.as_utf8(block[:cut])
    if rest:
        yield decoder.as_utf8(rest)


class _Decoder:
    """Turns a file's blocks into UTF-8. Each run of high bytes is read alone, so that an id reads the same anywhere."""

    def __init__(self) -> None:
        self._is_gbk: bool | None = None
        self._known: dict[bytes, bytes] = {}

    def as_utf8(self, block: bytes) -> bytes:
        """Text that is not UTF-8 is GBK if nearly all of the first such block is, and else cp1252."""
        if block.isascii() or (not self._is_gbk and _is_sound(block, "utf-8")):
            return block
        if self._is_gbk is None:
            legacy = {run for run in _HIGH_BYTES.findall(block) if not _is_sound(run, "utf-8")}
            chinese = {run for run in legacy if _is_sound(run, "gbk")} - set(_WITHIN_A_WORD.findall(block))
            self._is_gbk = len(chinese) >= _GBK_SHARE * len(legacy)
        return _HIGH_BYTES.sub(self._converted, block)

    def _converted(self, match: re.Match[bytes]) -> bytes:
        run = match[0]
        if run not in self._known:
            if self._is_gbk and _is_sound(run, "gbk") and not _is_chinese_in_utf8(run):
                self._known[run] = run.decode("gbk").encode()
            elif _is_sound(run, "utf-8"):
                self._known[run] = run
            else:
                self._known[run] = run.decode("latin-1").translate(_CP1252).encode()
        return self._known[run]


def _is_chinese_in_utf8(run: bytes) -> bool:
    """Some of GBK is sound UTF-8 by chance, and then spells letters of other scripts."""
    return _is_sound(run, "utf-8") and all(letter >= "\u2000" for letter in run.decode())


def _is_sound(text: bytes, encoding: str) -> bool:
    try:
        text.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def needs_a_guess(file: Input) -> bool:
    """Whether the text is in no Unicode encoding, so that its code page has to be guessed."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for chunk in text_chunks(file, BLOCK_BYTES):
            decoder.decode(chunk)
    except UnicodeDecodeError:
        return True
    return False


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
        quotes = quotes - block.count(b'"', earlier, cut)
        cut = earlier
    return last
