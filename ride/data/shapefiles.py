"""The files of which one shapefile is made."""

from pathlib import Path, PurePath

_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


def is_shapefile_part(name: str) -> bool:
    """Whether a file of this name belongs to a shapefile."""
    return PurePath(name).suffix.lower() in _PARTS


def with_its_parts(path: Path) -> list[Path]:
    """The path alone or, if it is a part of a shapefile, all of its parts."""
    if not (is_shapefile_part(path.name) and path.is_file()):
        return [path]
    return sorted(other for other in path.parent.iterdir() if other.stem == path.stem and is_shapefile_part(other.name))
