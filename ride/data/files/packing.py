"""Compressed streams and tar archives, told by their first bytes and read without being unpacked to disk."""

import bz2
import gzip
import io
import lzma
import posixpath
import tarfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any

from ride.errors import InputError

TAR_BLOCK = 512
Span = tuple[int, int]
"""Where a member's content begins in a decompressed tar, and its size, in bytes."""
_CHUNK_BYTES = 1 << 20


def _arrow_stream(codec: str, stream: Any) -> Any:
    import pyarrow as pa

    return pa.CompressedInputStream(pa.PythonFile(stream, "r"), codec)


_UNPACKERS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"\x28\xb5\x2f\xfd": partial(_arrow_stream, "zstd"),
    b"\x50\x2a\x4d\x18": partial(_arrow_stream, "zstd"),  # pzstd opens with a frame that decoders skip.
    b"\x04\x22\x4d\x18": partial(_arrow_stream, "lz4"),
}
UNSUPPORTED = {b"7z\xbc\xaf": "7-Zip", b"Rar!\x1a": "RAR", b"\x1f\x9d": "Unix compress", b"\xff\x06\0\0sN": "Snappy"}
"""The first bytes of the packings that are not read, and their names."""


def unpacked(stream: Any, stack: ExitStack) -> Any:
    """A binary stream of the decompressed content, or `stream` itself if it is not compressed. `stack` closes it."""
    opening = stream.peek(6)
    unpack = next((unpack for mark, unpack in _UNPACKERS.items() if opening.startswith(mark)), None)
    return stack.enter_context(unpack(stream)) if unpack else stream


def is_tar(opening: bytes) -> bool:
    """Whether these first `TAR_BLOCK` bytes are a tar archive's."""
    return opening[257:].startswith((b"ustar\0", b"ustar  \0"))


def tar_members(chunks: Iterator[bytes]) -> dict[str, Span]:
    """Each file's span in a decompressed tar, by name. Raises `tarfile.TarError` if it is cut off or damaged."""
    stream = _ChunkStream(chunks)
    members = {}
    with tarfile.open(fileobj=stream, mode="r|") as archive:
        for member in archive:
            if member.issparse():
                raise InputError(f"{member.name} is stored as a sparse file. Unpack the archive first.")
            if member.isfile():
                members[posixpath.normpath(member.name)] = (member.offset_data, member.size)
        end = archive.offset
    while stream.read(_CHUNK_BYTES):
        pass
    # tarfile takes a broken header for the end. A sound archive ends in blocks of zeros, and has nothing after them.
    if stream.size < end + TAR_BLOCK or stream.size_before_zeros > end:
        raise tarfile.ReadError("the archive has no proper end")
    return members


def tar_member(stream: Any, span: Span) -> Any:
    """A binary stream of one member, given that of the decompressed tar."""
    offset, size = span
    if stream.seekable():
        stream.seek(offset)
    else:
        for _ in _next_bytes(stream, offset):
            pass
    return io.BufferedReader(_ChunkStream(_next_bytes(stream, size)))


def _next_bytes(stream: Any, size: int) -> Iterator[bytes]:
    while size:
        if not (chunk := stream.read(min(size, _CHUNK_BYTES))):
            raise EOFError
        size -= len(chunk)
        yield chunk


class _ChunkStream(io.RawIOBase):
    """Chunks as a stream, which counts the bytes that it has drawn."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._held = memoryview(b"")
        self.size = self.size_before_zeros = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._held:
            chunk = next(self._chunks, b"")
            if filled := len(chunk.rstrip(b"\0")):
                self.size_before_zeros = self.size + filled
            self._held = memoryview(chunk)
            self.size = self.size + len(chunk)
        count = min(len(buffer), len(self._held))
        buffer[:count] = self._held[:count]
        self._held = self._held[count:]
        return count
