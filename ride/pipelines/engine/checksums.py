"""Checksums of whole files. A process reads a file for this once, however often it asks, unless the file changes."""

import os
from pathlib import Path

import xxhash

_BLOCK_BYTES = 1 << 20
_known: dict[tuple[int, ...], str] = {}


def checksum(path: Path) -> str:
    """The XXH3 hash of all of a file's bytes, in hexadecimal."""
    with path.open("rb", buffering=0) as file:
        version = _version(os.fstat(file.fileno()))
        if version not in _known:
            digest = xxhash.xxh3_64()
            while block := file.read(_BLOCK_BYTES):
                digest.update(block)
            _known[version] = digest.hexdigest()
    return _known[version]


def move(source: Path, target: Path) -> None:
    """Rename a file and keep its checksum known, though a rename counts as a change to the file."""
    known = _known.pop(_version(source.stat()), None)
    source.replace(target)
    if known:
        _known[_version(target.stat())] = known


def _version(status: os.stat_result) -> tuple[int, ...]:
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
