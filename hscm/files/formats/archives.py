"""The files of a SigMF archive, which are never extracted under their own names."""

import gzip
import lzma
import posixpath
import tarfile
import zipfile
from contextlib import ExitStack
from pathlib import Path

from ..storage.mapped import MAX_UNPACKED_BYTES, Region, open_file, parsing, region_of, unpacked
from ..storage.text import TooLarge, check_size

_MAX_MEMBERS = 10_000
_KIND = "a SigMF archive"


def read_archive(path: Path) -> dict[str, Region]:
    """Return each regular member by its name."""
    with ExitStack() as stack:
        file = stack.enter_context(open_file(path))
        magic = file.read(6)
        file.seek(0)
        stack.enter_context(parsing(_KIND))
        if magic.startswith(b"PK\3\4"):
            return _zip_members(zipfile.ZipFile(file))
        if magic.startswith(b"\x1f\x8b"):
            file = stack.enter_context(unpacked(stack.enter_context(gzip.open(file))))
        elif magic == b"\xfd7zXZ\0":
            file = stack.enter_context(unpacked(stack.enter_context(lzma.open(file))))
        whole, members = region_of(file), {}
        for count, member in enumerate(stack.enter_context(tarfile.open(None, "r:", file)), 1):
            _check_count(count)
            if member.size < 0:
                raise ValueError("a member has a negative size")
            if member.isreg() and not member.issparse():
                members[posixpath.normpath(member.name)] = whole.part(
                    member.offset_data, member.size
                )
        return members


def _check_count(members: int) -> None:
    if members > _MAX_MEMBERS:
        raise TooLarge(f"an archive is limited to {_MAX_MEMBERS} members")


def _zip_members(archive: zipfile.ZipFile) -> dict[str, Region]:
    listed = [member for member in archive.infolist() if not member.is_dir()]
    _check_count(len(listed))
    size = sum(member.file_size for member in listed)
    check_size(size, MAX_UNPACKED_BYTES, "a compressed file's content")
    members = {}
    for member in listed:
        with unpacked(archive.open(member)) as file:
            members[posixpath.normpath(member.filename)] = region_of(file)
    return members
