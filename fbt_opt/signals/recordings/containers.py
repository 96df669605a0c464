"""What kind of file this is, judged by its content, and what a compressed one holds."""

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from fbt_opt.model import checks
from fbt_opt.model.errors import InputError

MAX_UNPACKED_BYTES = 2_000_000_000

# Each pattern matches the start of a file.
_READ = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh\d1AY&SY",
    "xz": rb"\xfd7zXZ\0",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "workbook": rb"\xd0\xcf\x11\xe0",
    "Parquet": rb"PAR1[\0-\x1f]",
    "NumPy": rb"\x93NUMPY",
    "WAV": rb"(RIFF|RIFX|RF64)....WAVE|riff\x2e\x91\xcf\x11.{16}wave",
}
_NOT_READ = {
    "a MATLAB file": rb"MATLAB \d\.\d MAT-file",
    "an HDF5 file": rb"\x89HDF",
    "a NetCDF file": rb"CDF[\x01\x02\x05]",
    "a TDMS file": rb"TDS[mh].\0",
    "an EDF or BDF file": rb"0 {7}[^\n]{160}\d\d\.\d\d\.\d{4}\.|\xffBIOSEMI",
    "an MDF file": rb"MDF {5}\d",
    "a C3D file": rb"[\x01-\x08]\x50.\0",
    "a ROS bag": rb"#ROSBAG|\x89MCAP",
    "a PX4 log": rb"ULog\x01",
    "an SQLite database": rb"SQLite format",
    "an Arrow or Feather file": rb"ARROW1\0",
    "a Python pickle": rb"\x80[\x02-\x05]",
    "a PDF document": rb"%PDF-",
    "an image": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*",
    "audio or video other than WAV": rb"fLaC|OggS|ID3[\x02-\x04]|FORM....AIF|\0...ftyp|RIFF....AVI",
    "a 7z, RAR or Zstandard archive": rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd",
    "a tar archive": rb".{257}ustar[\0 ]",
    "XML or HTML": rb"(\xef\xbb\xbf)?\s*<(\?xml|(?i:!doctype|html))",
    "JSON": rb'(\xef\xbb\xbf)?\s*(\[\s*[\[{]|\{\s*".*[\]}]\s*,?\s*\n\s*[\[{"]|\{\s*\n\s*")',
    "a Git LFS pointer, not the file it stands for": rb"version https://git-lfs",
}
_OPENERS = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
PACKED = (*_OPENERS, "zip")
# A password or an unknown method of compression is a RuntimeError.
_DAMAGE = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)


def unreadable(name: object, what: str) -> InputError:
    """Return the error for a file that no option can make readable."""
    return InputError(
        f"{name} is {what}. No option will read it: save the recording as CSV, as an Excel "
        "workbook, or as a Parquet, NumPy or WAV file"
    )


def format_of(path: Path) -> str:
    """Return a key of `_READ`, a description of a format that is not read, or "text"."""
    with path.open("rb") as file:
        start = file.read(4096)
    known = (_READ | _NOT_READ).items()
    kind = next((kind for kind, mark in known if re.match(mark, start, re.DOTALL)), "text")
    if kind != "zip":
        return kind
    try:
        with zipfile.ZipFile(path) as archive:
            names = set(archive.namelist())
    except _DAMAGE:
        return "a damaged zip archive or workbook"
    if names & {"xl/workbook.xml", "xl/workbook.bin"} or {"content.xml", "mimetype"} <= names:
        return "workbook"
    if "[Content_Types].xml" in names:
        return "an Office document that is not a workbook"
    return "npz" if names and all(name.endswith(".npy") for name in names) else "zip"


def choose(name: str, option: str, wanted: object, known: Sequence[str]) -> str:
    """Return the sheet or member that the user named or numbered, or the only one."""
    listed = ", ".join(map(repr, known[:20]))
    if not known:
        raise unreadable(name, "empty")
    if wanted is None and len(known) > 1:
        raise InputError(f"{name} holds several {option}s; give `{option}` as one of {listed}")
    numbered = {str(number): each for number, each in enumerate(known, 1)}
    chosen = known[0] if wanted is None else str(wanted)
    if chosen not in known and chosen not in numbered:
        raise checks.refuse(option, f"be one of {listed}, or a number from 1", wanted)
    return chosen if chosen in known else numbered[chosen]


def check_size(name: str, size: int, limit: int | None = None) -> None:
    """Refuse a file that unpacks past the limit."""
    limit = limit or MAX_UNPACKED_BYTES
    if size > limit:
        raise InputError(
            f"{name} unpacks to more than the limit of {limit:,} bytes. No option lifts the "
            "limit, but an uncompressed CSV or .npy file has none"
        )


def members(path: Path) -> list[str]:
    """Return the files in a zip archive, without those that a file manager hides there."""
    with zipfile.ZipFile(path) as archive:
        files = [name for name in archive.namelist() if not name.endswith("/")]
    return [name for name in files if not PurePosixPath(name).name.startswith(".")]


def unpack(path: Path, name: str, kind: str, member: str, target: Path) -> None:
    """Copy a compressed file, or one member of an archive, to `target` a piece at a time."""
    try:
        if kind in _OPENERS:
            source = _OPENERS[kind](path)  # type: ignore[operator]
        else:
            with zipfile.ZipFile(path) as archive:
                check_size(name, archive.getinfo(member).file_size)
                source = archive.open(member)
        with source, target.open("wb") as out:
            while piece := source.read(1 << 20):
                check_size(name, out.tell() + len(piece))
                out.write(piece)
    except _DAMAGE as error:
        raise unreadable(name, f"a {kind} file that cannot be unpacked ({error})") from None
