"""The files that a path stands for: itself, those in a folder or an archive, or the sheets of a workbook."""

import hashlib
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path, PurePosixPath
from typing import IO, Any
from urllib.parse import unquote

from ride.data import limits
from ride.data.files import packing
from ride.errors import InputError

CUT_OFF_FIX = "Download or copy it again"
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"
_HIDDEN = re.compile(r"(^|/)(\.|~\$|__MACOSX|_SUCCESS|_metadata|_common_metadata)")


class UnrecognisedError(InputError):
    """Not a table of the kind that is wanted. Among the files of a folder or an archive, it is passed over."""


@dataclass(frozen=True)
class Input:
    """One table's place on disk: a file, perhaps a `member` of that archive, and perhaps a `sheet` of that workbook."""

    path: Path
    member: str | None = None
    sheet: str | None = None
    named: bool = True
    """Whether the user named this very file, rather than a folder or an archive that holds it among others."""
    span: packing.Span | None = None
    """Where the member lies, if the archive is a tar."""

    def __str__(self) -> str:
        return ":".join(part for part in (str(self.path), self.member, self.sheet) if part)

    @property
    def name(self) -> str:
        """The file's name without its folder, then any member and sheet, joined by colons."""
        return str(replace(self, path=Path(self.path.name))).encode(errors="replace").decode()

    @property
    def partition(self) -> dict[str, str | None]:
        """The columns that its folders hold, by name, where Spark, Hive or Arrow has named them `name=value`."""
        folders = [*self.path.absolute().parent.parts, *PurePosixPath(self.member or "").parent.parts]
        pairs = (folder.split("=", 1) for folder in takewhile(lambda folder: "=" in folder, reversed(folders)))
        return {unquote(name): None if value == _NULL_PARTITION else unquote(value) for name, value in pairs}

    def digest(self) -> str:
        """The SHA-256, in hex, of the whole file on disk and the names of the member and sheet."""
        with self.path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256")
        digest.update(f"{self.member or ''}{self.sheet or ''}".encode(errors="replace"))
        return digest.hexdigest()

    def chunks(self, size: int) -> Iterator[bytes]:
        """Yield the content, decompressed, up to `size` bytes at a time."""
        with _readable(), ExitStack() as stack:
            stream: IO[bytes] = stack.enter_context(self.path.open("rb"))
            packed = self.path.stat().st_size
            if self.span:
                stream = packing.tar_member(packing.unpacked(stream, stack), self.span)
            elif self.member:
                archive = stack.enter_context(zipfile.ZipFile(stream))
                packed = archive.getinfo(self.member).compress_size
                stream = stack.enter_context(archive.open(self.member))
                _require_modest(archive.getinfo(self.member).file_size, packed)
            stream = packing.unpacked(stream, stack)
            unpacked = 0
            while chunk := stream.read(size):
                _require_modest(unpacked := unpacked + len(chunk), packed)
                yield chunk

    def opening(self) -> bytes:
        """The first 8 bytes of the decompressed content, which tell its format."""
        return next(self.chunks(8), b"")

    def whole(self) -> bytes:
        """All the decompressed content. Raises `InputError` if it is over `limits.WHOLE_BYTES`."""
        parts = []
        size = 0
        for chunk in self.chunks(1 << 24):
            parts.append(chunk)
            _require_fits(size := size + len(chunk))
        return b"".join(parts)

    def seekable(self) -> IO[bytes]:
        """An open stream that can seek, as zip and Parquet need. A compressed file is unpacked into memory."""
        with self.path.open("rb") as file:
            plain = not self.member and file.read(8) == self.opening()
        return self.path.open("rb") if plain else io.BytesIO(self.whole())


@contextmanager
def blaming(file: object) -> Iterator[None]:
    """Put the file's name before the message of any `InputError` raised in the block."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"Cannot read {file}: {error}") from error


def expand(path: Path, named: bool = True) -> list[Input]:
    """An `Input` for each file, archive member and workbook sheet at or under `path`. Hidden files are left out."""
    if path.is_dir():
        files = [
            file
            for file in sorted(path.rglob("*"))
            if file.is_file() and not _HIDDEN.search(file.relative_to(path).as_posix())
        ]
        if not files:
            raise InputError(f"The folder {path} is empty. Name one that holds trip files.")
        return [found for file in files for found in expand(file, named=False)]
    with blaming(path):
        return _contents(Input(path, named=named))


def _contents(file: Input) -> list[Input]:
    opening = next(file.chunks(packing.TAR_BLOCK), b"")
    if packing.is_tar(opening):
        with _readable():
            spans = packing.tar_members(file.chunks(1 << 20))
        parts = _members(file, spans)
    elif opening.startswith(b"PK"):
        parts = _zip_contents(file)
    else:
        return [file]
    if not parts:
        raise InputError(f"it is an empty archive. {CUT_OFF_FIX}.")
    return [replace(part, named=file.named and len(parts) == 1) for part in parts]


def _zip_contents(file: Input) -> list[Input]:
    with _readable(), file.seekable() as stream, zipfile.ZipFile(stream) as archive:
        members = [info for info in archive.infolist() if not info.is_dir()]
        if "xl/workbook.xml" not in archive.namelist():
            return _members(file, dict.fromkeys(info.filename for info in members))
        _require_fits(size := sum(info.file_size for info in members))
        _require_modest(size, sum(info.compress_size for info in members))
        return [replace(file, sheet=sheet) for sheet in open_workbook(file).sheet_names]


def _members(archive: Input, spans: Mapping[str, packing.Span | None]) -> list[Input]:
    if archive.member:
        raise InputError(f"{archive.member} is an archive inside an archive. Unpack it first.")
    members = (replace(archive, member=name, span=span) for name, span in spans.items() if not _HIDDEN.search(name))
    return [part for member in members for part in _contents(member)]


def open_workbook(file: Input) -> Any:
    """A `fastexcel` reader for an .xlsx file, which is read whole."""
    import fastexcel

    try:
        return fastexcel.read_excel(file.whole())
    except fastexcel.FastExcelError as error:
        raise InputError(f"the workbook is damaged. {CUT_OFF_FIX}, or save it as CSV.") from error


@contextmanager
def _readable() -> Iterator[None]:
    try:
        yield
    except (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError, OSError, UnicodeError) as error:
        if isinstance(error, OSError) and error.filename:
            raise InputError(f"{(error.strerror or 'it cannot be opened').lower()}. Check the path.") from error
        raise InputError(f"its compressed data is cut off or damaged. {CUT_OFF_FIX}.") from error
    except (RuntimeError, NotImplementedError) as error:
        raise InputError("it is encrypted, or packed in a way that ride cannot unpack. Unpack it first.") from error


def _require_modest(size: int, packed: int) -> None:
    if size > max(limits.EXPANSION * packed, limits.EXPANSION_FREE_BYTES):
        raise InputError(
            f"it unpacks to over {limits.EXPANSION} times its size, which is the limit. If it is sound, unpack it "
            "first."
        )


def _require_fits(size: int) -> None:
    if size > limits.WHOLE_BYTES:
        raise InputError(
            f"it unpacks to over {limits.WHOLE_BYTES >> 30} GB, the limit for its format. Unpack it, or save it as CSV."
        )
