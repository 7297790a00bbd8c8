"""The example study that is shipped with the package."""

import shutil
from pathlib import Path

from ..errors import InputError
from ..results.exports.output import check_destination, replacing

# A wheel holds the files inside the package; a checkout has them in data/.
_PLACES = (Path(__file__).parents[1] / "gas-field", Path(__file__).parents[2] / "data" / "gas-field")


def write_example(folder: Path, *, overwrite: bool) -> list[Path]:
    """Copy the example into a folder, and give its files. A file that is there unchanged is no obstacle."""
    sources = sorted(next(place for place in _PLACES if place.is_dir()).iterdir())
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The folder {folder} cannot be made: {error.strerror}.") from error
    copies = {source: folder / source.name for source in sources}
    due = {old: new for old, new in copies.items() if not new.is_file() or new.read_bytes() != old.read_bytes()}
    for copy in due.values():
        check_destination(copy, overwrite=overwrite)
    for source, copy in due.items():
        with replacing(copy) as temporary:
            shutil.copyfile(source, temporary)
    return list(copies.values())
