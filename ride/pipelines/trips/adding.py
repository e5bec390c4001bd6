"""What becomes of each file of an ingest: it is added, passed over as already stored, or replaces its own trips."""

from concurrent.futures import ThreadPoolExecutor

from ride.data.files.inputs import blaming
from ride.data.trip_file import TripFile
from ride.errors import InputError
from ride.pipelines.engine.code_version import code_version
from ride.pipelines.engine.manifest import INGEST
from ride.pipelines.engine.stored_inputs import ingested_files, parts_of, record_ingest
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.options.trips import StoreOptions
from ride.pipelines.results.common import subset
from ride.pipelines.results.trips import FileFacts, FileResult, IngestedFile, RowCounts
from ride.pipelines.trips.known_files import by_content, by_trips, in_other_partition, reading_code, reading_flags
from ride.pipelines.trips.staging import REJECTS_FILE, Staged, stage_file, store_rejects
from ride.pipelines.trips.starts import overlaps, spans_meet

_NEW_WORKSPACE = "Give it a workspace of its own, with --workspace NEW-FOLDER."
_NAMED = 3


class Adder:
    """Adds the files of one call to a workspace, and gathers what there is to warn of."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self._numbers: list[int] = []
        """Those of the files that this call has stored."""
        self._cautions: dict[str, list[str]] = {}
        """The files to which each warning applies."""

    def add(self, file: TripFile, options: StoreOptions) -> FileResult:
        """Store a file, unless it is stored already and is not to be read `again`. Returns what it added."""
        stored = ingested_files(self.workspace)
        again = options["again"]
        with blaming(file.file), ThreadPoolExecutor(1) as pool:
            digest = pool.submit(file.file.digest).result
            number = by_content(stored, file.file, digest)
            if number is None and again and stored:
                # It may be a stored file in another form, which only its trips can tell.
                entry = stage_file(self.workspace, file, options, len(stored), [], digest).entry
                if (number := by_trips(stored, entry, again)) is None:
                    self._refuse_namesake(entry)
            if number is not None and (not again or number in self._numbers):
                return self._nothing_new(file, stored[number], options)
            number = len(stored) if number is None else number
            own = parts_of(self.workspace, number)
            beside = [name for name in self.workspace.outputs(INGEST) if name not in own]
            staged = stage_file(self.workspace, file, options, number, beside, digest)
        # A single row with no id cannot be known as a repeat, but a whole file saved in another form can.
        if not (again or staged.entry["has_ids"]) and (copy := by_trips(stored, staged.entry, again)) is not None:
            return self._nothing_new(file, stored[copy], options)
        return self._record(number, staged)

    def warnings(self) -> list[str]:
        """A sentence for each thing to warn of, naming the files that it concerns."""
        found = overlaps(self.workspace, self._numbers)
        more = [f"{len(found) - _NAMED:,} more files overlap others."] if len(found) > _NAMED else []
        return [*(f"{_listed(names)}: {caution}" for caution, names in self._cautions.items()), *found[:_NAMED], *more]

    def _record(self, number: int, staged: Staged) -> FileResult:
        stored = ingested_files(self.workspace)
        entry = staged.entry
        for other in [*stored[:number], *stored[number + 1 :]]:
            _check_beside(other, entry)
        if replaced := number < len(stored):
            entry = {**entry, "rereads": stored[number].get("rereads", 0) + 1}
            if stored[number]["flags"] and not entry["flags"]:  # Flags are remembered only for the very same bytes.
                self._caution(
                    entry["file"], f"It replaces a copy read with {stored[number]['flags']}, and had no flags."
                )
        store_rejects(self.workspace, number, staged.rejects)
        record_ingest(self.workspace, number, entry, [*staged.parts, REJECTS_FILE], code_version(__name__))
        self._numbers.append(number)
        for caution in staged.cautions:
            self._caution(entry["file"], caution)
        return {**subset(FileFacts, entry), "already_ingested": False, "replaced": replaced}

    def _nothing_new(self, file: TripFile, earlier: IngestedFile, options: StoreOptions) -> FileResult:
        if options["datum"] and options["datum"] != earlier["datum"]:
            raise InputError(
                f"{earlier['file']} is already stored as {earlier['datum']}. To read it again as {options['datum']}, "
                "give it to `ride ingest` with --again."
            )
        fix = "To read it again and replace its trips, give it to `ride ingest` with --again."
        if earlier.get("code") != reading_code():
            self._caution(file.file.name, f"It was stored by another version of ride's readers. {fix}")
        elif reading_flags(options) not in ("", earlier["flags"]):
            self._caution(file.file.name, f"It was stored with other flags, so these had no effect. {fix}")
        nothing: RowCounts = {"rows_read": 0, "rows_kept": 0, "rows_rejected": 0, "reasons": {}, "unreadable": {}}
        facts = subset(FileFacts, earlier)
        return {**facts, **nothing, "file": file.file.name, "already_ingested": True, "replaced": False}

    def _caution(self, name: str, caution: str) -> None:
        self._cautions.setdefault(caution, []).append(name)

    def _refuse_namesake(self, entry: IngestedFile) -> None:
        """A file that was edited since it was stored would be added beside its old trips, which `again` must not do."""
        for number, earlier in enumerate(ingested_files(self.workspace)):
            alike = earlier["file"] == entry["file"] and not in_other_partition(earlier, entry.get("partition", {}))
            if alike and number not in self._numbers and spans_meet(earlier, entry):
                raise InputError(
                    "it has other trips than the stored file of that name, so --again cannot tell what to replace. "
                    "Drop --again to add it as a further file, or ingest the files into a new --workspace."
                )


def _listed(names: list[str]) -> str:
    return ", ".join(names[:_NAMED]) + (f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else "")


def _check_beside(earlier: IngestedFile, entry: IngestedFile) -> None:
    if entry["city"] != earlier["city"]:
        raise InputError(
            f"{entry['file']} is from {entry['city']}, but the workspace holds {earlier['city']}. {_NEW_WORKSPACE}"
        )
    if not (entry["rows_kept"] and earlier["rows_kept"]):
        return
    if entry["generated"] != earlier["generated"]:
        new, held = ("generated", "real") if entry["generated"] else ("real", "generated")
        raise InputError(f"{entry['file']} has {new} trips, but the workspace holds {held} ones. {_NEW_WORKSPACE}")
