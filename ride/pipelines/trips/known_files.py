"""Which stored file, if any, a file is, and the flags that it was read with."""

import shlex
from collections.abc import Callable, Mapping

from ride.data.files.inputs import Input
from ride.pipelines.engine.code_version import code_version
from ride.pipelines.options.common import Jobs
from ride.pipelines.options.declare import checked, declared
from ride.pipelines.options.trips import SourceOptions
from ride.pipelines.results.trips import IngestedFile


def reading_code() -> str:
    """The version of the code that turns a file's rows into trips."""
    return code_version("ride.data.trip_file")


def by_content(stored: list[IngestedFile], file: Input, digest: Callable[[], str]) -> int | None:
    """The number of the stored file that has these bytes, or None. `digest` is called only if a size matches."""
    size = file.path.stat().st_size
    for number, earlier in enumerate(stored):
        if (
            earlier["bytes"] == size
            and not in_other_partition(earlier, file.partition)
            and earlier["sha256"] == digest()
        ):
            return number
    return None


def by_trips(stored: list[IngestedFile], entry: IngestedFile, again: bool) -> int | None:
    """The number of the stored file that has the same trips, as one saved in another form does, or None.

    Other code, or the flags of a reading `again`, may make other durations and fares of the same rows. Then only the
    number of trips and their starts are compared.
    """
    for number, earlier in enumerate(stored if entry["rows_kept"] else []):
        read_otherwise = again or earlier.get("code") != entry["code"]
        parts = 2 if read_otherwise and earlier["source"] == entry["source"] else None
        same = earlier["checksum"].split(":")[:parts] == entry["checksum"].split(":")[:parts]
        if same and not in_other_partition(earlier, entry.get("partition", {})):
            return number
    return None


def in_other_partition(earlier: IngestedFile, partition: Mapping[str, str | None]) -> bool:
    """Whether a file with these `name=value` folders is another part of the data set, which shares no trip with it."""
    return any(partition.get(name, value) != value for name, value in earlier.get("partition", {}).items())


def reading_flags(options: Mapping[str, object]) -> str:
    """The flags that said how to read a file, as they are typed."""
    known = declared(SourceOptions)
    return " ".join(
        known[name].spelt(name, options[name]) for name in known if options[name] and name not in declared(Jobs)
    )


def earlier_options(stored: list[IngestedFile], file: Input) -> SourceOptions:
    """The options that this file was stored with. Empty if it is not stored."""
    number = by_content(stored, file, file.digest)
    return {} if number is None else options_of(stored[number])


def options_of(file: IngestedFile) -> SourceOptions:
    """The options that a file was read with."""
    words = shlex.split(file["flags"])
    options: dict[str, object] = {}
    for name, option in declared(SourceOptions).items():
        if values := [
            value for flag, value in zip(words[::2], words[1::2], strict=False) if flag == option.flag_for(name)
        ]:
            options[name] = values if option.repeats else values[-1]
    return checked(SourceOptions, options)
