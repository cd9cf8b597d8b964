"""Finding files, unpacking them, and handing each to the reader of its kind."""

import bz2
import glob
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

from pvar.common.errors import InputError, Notice, listing
from pvar.dgp.formats import limits, stored_frames, workbooks
from pvar.dgp.formats.flows import as_flows
from pvar.dgp.formats.grid import Grid, damaged, frame_grid
from pvar.dgp.formats.limits import check_size
from pvar.dgp.formats.matlab import inflated_size, matlab_grids
from pvar.dgp.formats.r_objects import r_grids
from pvar.dgp.formats.text import decode, split_cells

_TABLES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".parquet", ".json", ".gz")
# Beside tables, these are mostly the same data again: the download, or another program's copy.
_COPIES = (".xls", ".ods", ".dta", ".rds", ".rda", ".rdata", ".mat", ".zip", ".bz2", ".xz")
_COMPRESSIONS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_R = re.compile(rb"RD[XAB][23]\n|X\n\x00\x00\x00|B\n[\x02\x03]\x00|A\n[23]\n")
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01")
_ABOUT = re.compile(r"read ?_?me|licen[cs]e|metadata|codebook", re.IGNORECASE)
# Version 4 has no signature but the small numbers that describe its first matrix.
_MATLAB_4 = re.compile(rb"[\x00-\x34]\x00{3}.{8}[\x00\x01]\x00{3}|\x00\x00[\x03\x04]", re.DOTALL)
_DEEPEST_ARCHIVE = 2
_PIECE_BYTES = 1 << 22

PathLike = str | os.PathLike[str]


def find_files(paths: Sequence[PathLike], notices: list[str] | None = None) -> list[Path]:
    """The files behind paths, folders and patterns such as data/*.csv."""
    files: list[Path] = []
    for given in paths:
        path = Path(given).expanduser()
        if path.is_dir():
            names = sorted(file.name for file in path.iterdir())
            chosen = _data_files(names, f"The folder {path}", [] if notices is None else notices)
            found = [path / name for name in chosen]
        else:
            found = [path] if path.exists() else sorted(map(Path, glob.glob(str(path))))
        if not found:
            remedy = "Download it first." if "://" in str(given) else "Check the path."
            raise InputError(f"There is no file {given} (looked from {Path.cwd()}). {remedy}")
        files += found
    check_size(sum(file.stat().st_size for file in files), ", ".join(map(str, paths)))
    return files


def _data_files(names: list[str], holder: str, notices: list[str]) -> list[str]:
    """Which files of a folder or an archive to read."""
    names = [name for name in names if not Path(name).name.startswith((".", "~$"))]
    tables, copies = (
        [name for name in names if name.lower().endswith(kinds)] for kinds in (_TABLES, _COPIES)
    )
    if all(_ABOUT.match(Path(name).name) for name in tables) and copies:
        return copies
    if not tables:
        raise InputError(f"{holder} holds no CSV, TSV, Excel, Parquet, Stata, R or MATLAB file.")
    if copies:
        notices.append(
            Notice(
                "skipped_files",
                f"{holder} also holds {listing(copies)}, which were left out as likely copies. To "
                "read such files, give their own paths.",
            )
        )
    return tables


def open_grids(path: Path, encoding: str | None = None, sheets: Sequence[str] = ()) -> list[Grid]:
    """The grids in a file. Its kind is told by its first bytes, as suffixes often mislead."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    opener = _Opener(path.name, encoding)
    grids = opener.grids(data, path.name, path.name, sheets)
    return workbooks.chosen_grids(grids, sheets) if opener.by_name else as_flows(grids, path.name)


@dataclass
class _Opener:
    """Opens one file and whatever is packed in it.

    Attributes:
        unpacked: the bytes of all layers so far, which share one limit.
        by_name: whether the file is no workbook but has named parts for `sheets` to choose from.
    """

    outermost: str
    encoding: str | None
    unpacked: int = 0
    by_name: bool = False

    def count(self, size: int) -> None:
        self.unpacked += size
        check_size(self.unpacked, f"{self.outermost}, unpacked,")

    def _unpack(self, stream: IO[bytes]) -> bytes:
        pieces = []
        while piece := stream.read(_PIECE_BYTES):
            self.count(len(piece))
            pieces.append(piece)
        return b"".join(pieces)

    def grids(
        self, data: bytes, file: str, source: str, sheets: Sequence[str], depth: int = 0
    ) -> list[Grid]:
        name = Path(re.sub(r"\.(gz|bz2|xz)$", "", file)).stem
        try:
            for mark, opened in _COMPRESSIONS.items():
                if re.match(mark, data):
                    data = self._unpack(opened(io.BytesIO(data)))
                    break
            if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                return self._zipped(data, source, sheets, depth)
            if data.startswith(b"MATLAB"):
                self.count(inflated_size(data, limits.MAX_BYTES - self.unpacked))
        except (zipfile.BadZipFile, lzma.LZMAError, zlib.error, EOFError, OSError) as error:
            raise damaged(source, error) from None
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            return workbooks.calamine_grids(data, source, sheets)
        old_matlab = file.lower().endswith(".mat") and _MATLAB_4.match(data)
        if data.startswith(b"MATLAB") or old_matlab or _R.match(data):
            self.by_name = True
            return (r_grids if _R.match(data) else matlab_grids)(data, name, source)
        if data.startswith(b"PAR1"):
            return [frame_grid(stored_frames.parquet(data, source), name, source)]
        if _STATA.match(data):
            return [frame_grid(stored_frames.stata(data, source), name, source)]
        return [_text_grid(data, name, source, self.encoding)]

    def _zipped(self, data: bytes, source: str, sheets: Sequence[str], depth: int) -> list[Grid]:
        archive = zipfile.ZipFile(io.BytesIO(data))
        self.count(sum(member.file_size for member in archive.infolist()))
        names = archive.namelist()
        if any(member.flag_bits & 1 for member in archive.infolist()):
            raise InputError(f"{source} has a password. Unzip it first.")
        if "xl/workbook.xml" in names:
            return workbooks.xlsx_grids(data, source, sheets)
        if "content.xml" in names and "META-INF/manifest.xml" in names:
            workbooks.check_ods(archive, source)
            return workbooks.calamine_grids(data, source, sheets)
        if "[Content_Types].xml" in names:
            raise InputError(f"{source} is not an .xlsx workbook. Save it as .xlsx or CSV.")
        if depth == _DEEPEST_ARCHIVE:
            raise InputError(f"{source} is an archive within archives. Unzip it first.")
        notices: list[str] = []
        members = _data_files(sorted(names), source, notices)
        about = [name for name in members if _ABOUT.match(Path(name).name)]
        if 0 < len(about) < len(members):
            notices.append(
                Notice(
                    "skipped_files",
                    f"Skipped {listing(about)} in {source}, as descriptions of the data.",
                )
            )
            members = [name for name in members if name not in about]
        self.by_name |= len(members) > 1
        inner = sheets if len(members) == 1 else ()
        grids = []
        for member in members:
            try:
                packed = archive.read(member)
            except NotImplementedError as error:
                raise InputError(f"Cannot unpack {source} ({error}). Unzip it first.") from None
            grids += self.grids(packed, member, f"{source}, {member}", inner, depth + 1)
        return [replace(grids[0], notices=notices + grids[0].notices), *grids[1:]]


def _text_grid(data: bytes, name: str, source: str, encoding: str | None) -> Grid:
    text, notices = decode(data, encoding, source)
    opening = text[:200].lstrip().lower()
    if not text.strip():
        raise InputError(f"{source} is empty.")
    if opening.startswith(("<!doctype", "<html", "<?xml", "<table")):
        raise InputError(f"{source} is a web page or XML, not a table. Save it as CSV or .xlsx.")
    if opening.startswith(("{", "[{")) or source.endswith(".json"):
        return frame_grid(stored_frames.dbnomics_reply(text, source), name, source)
    cells, delimiter = split_cells(text, source)
    return Grid(cells, name, source, delimiter, notices)
