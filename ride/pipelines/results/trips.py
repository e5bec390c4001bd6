"""The results of `ride ingest` and `ride fetch`."""

from typing import NotRequired, TypedDict, final

from ride.pipelines.results.common import Provenance


class RowCounts(TypedDict):
    """What became of the rows that were read."""

    rows_read: int
    rows_kept: int
    rows_rejected: int
    reasons: dict[str, int]
    """Rejected rows, by reason."""
    unreadable: dict[str, int]
    """Values that were stored as null, by column."""


class FileFacts(RowCounts):
    """One file's rows, its layout, and its first and last start."""

    file: str
    source: str
    first: str
    last: str


class FileResult(FileFacts):
    """What one call added from one file."""

    already_ingested: bool
    replaced: bool
    """Whether it was read again, and its trips took the place of those that it had stored."""


class IngestedFile(FileFacts, Provenance):
    """The manifest's entry for a file, with all that is needed to know the same file again."""

    datum: str
    has_ids: bool
    checksum: str
    """Of its trips, so it is the same for the file saved in another form."""
    bytes: int
    sha256: str
    flags: str
    """Those that said how to read it, as they are typed."""
    code: NotRequired[str]
    """The version of the code that read it. The first release kept none."""
    rereads: NotRequired[int]
    """How many times its trips have been replaced."""
    partition: NotRequired[dict[str, str | None]]
    """The `name=value` folders that it lay in."""


class IngestResult(RowCounts, Provenance):
    """Sums over this call's files."""

    source: str
    files: list[FileResult]
    trips: int
    """All that the workspace now holds."""
    scale: float
    """The workspace's trips are a sample of one in this many."""


class FetchResult(IngestResult):
    """The ingest of the downloaded days."""

    data_sets: list[str]
    empty_days: list[str]


class FilePreview(TypedDict):
    """How a file would be read, judged from its first block."""

    file: str
    source: str
    datum: str
    columns: dict[str, str]
    day_first: bool
    decimal_comma: bool
    rows_seen: int
    reasons: dict[str, int]
    unreadable: dict[str, int]
    rows: list[dict[str, object]]


@final
class DryRunResult(TypedDict):
    """`ride ingest --dry-run`."""

    dry_run: bool
    files: list[FilePreview]
