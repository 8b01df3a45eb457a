"""The one place where files are opened: bounded reads, text as people save it, atomic writes."""

import codecs
import contextlib
import gzip
import hashlib
import io
import json
import math
import os
import re
import secrets
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from netgen.support import limits
from netgen.support.errors import InputError, quoted

PathLike = str | os.PathLike[str]
_inputs: ContextVar[list[str] | None] = ContextVar("inputs", default=None)
_OUTSIDE_COMMENTS = re.compile(r"""(?m)^(?:[^#"'\n]|"[^"\n]*"|'[^'\n]*')*?(?:["'][^"'\n]*)?[^\0-\x7f]""")

# UTF-32's little-endian mark begins with UTF-16's, so it goes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextlib.contextmanager
def guarding_inputs() -> Iterator[list[str]]:
    """Within this, a file that has been read is never replaced. Gives the list of those files."""
    token = _inputs.set(found := list[str]())
    try:
        yield found
    finally:
        _inputs.reset(token)


def note_input(path: PathLike) -> None:
    if (inputs := _inputs.get()) is not None:
        inputs.append(os.path.abspath(path))


def _require_not_input(path: PathLike) -> None:
    for read in _inputs.get() or ():
        if os.path.exists(read) and os.path.samefile(read, path):
            raise InputError(f"{path}: is also an input of this command, and would be lost; choose another name")


def read_bytes(path: PathLike) -> bytes:
    if "\0" in str(path):
        raise InputError(f"{quoted(path)} cannot name a file; check the path")
    note_input(path)
    try:
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            limits.require(f"{path}: the size in bytes", size, limits.FILE_BYTES)
            data = file.read(size or limits.FILE_BYTES + 1)  # a pipe reports no size
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    limits.require(f"{path}: the size in bytes", len(data), limits.FILE_BYTES)
    return data


def read_unpacked(path: PathLike) -> bytes:
    """What a file holds, unpacked if it is gzipped."""
    data = read_bytes(path)
    if not data.startswith(b"\x1f\x8b\x08"):
        return data
    content = bytearray()
    try:
        with gzip.open(io.BytesIO(data)) as file:
            while part := file.read(1 << 24):
                content += part
                limits.require(f"{path}: the unpacked size in bytes", len(content), limits.FILE_BYTES)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path}: the gzip data is damaged or cut short; pack it again") from None
    return bytes(content)


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:400]
    for zeros_at, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[zeros_at::2].count(0) > 0.4 * len(start) and 0 not in start[1 - zeros_at :: 2]:
            return encoding
    return "utf-8"


def decode(data: bytes, where: object, *, has_names: bool = False) -> str:
    """Text with plain spaces and newlines, whatever the encoding and line ends.

    If it `has_names` that must be kept as they are, a legacy code page is allowed only in # comments.
    """
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"{where}: damaged {encoding.upper()} text; save it again as UTF-8") from None
        # Every format's syntax is ASCII, so a legacy code page can only affect comments and labels.
        text = data.decode("cp1252", errors="replace")
        if has_names and (found := _OUTSIDE_COMMENTS.search(text)):
            line = text.count("\n", 0, found.start()) + 1
            raise InputError(
                f"{where}:{line}: is in a legacy encoding that it does not name; save it as UTF-8"
            ) from None
    if "\0" in text:
        raise InputError(f"{where}: binary data where text was expected; check that it is the right file")
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    return text.replace("\ufeff", "").replace("\u200b", "").replace("\xa0", " ").replace("\u2212", "-")


def read_text(path: PathLike) -> str:
    return decode(read_unpacked(path), path)


def parse_npy(file: IO[bytes], size: int, where: object) -> NDArray[Any]:
    """One .npy array of `size` bytes. Its header is believed only as far as the bytes are there."""
    layout = np.lib.format
    header = layout.read_array_header_1_0 if layout.read_magic(file) == (1, 0) else layout.read_array_header_2_0
    shape, _, dtype = header(file)
    if dtype.hasobject:
        raise InputError(f"{where}: holds pickled objects, which are never loaded; save a numeric array")
    if math.prod(shape) * dtype.itemsize > size:
        raise InputError(f"{where}: the header claims shape {shape}, more than the file holds; save it again")
    file.seek(0)
    return np.asarray(layout.read_array(file, allow_pickle=False))


def parse_npz(data: bytes, where: object) -> dict[str, NDArray[Any]]:
    arrays = {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        limits.require(f"{where}: the unpacked size", sum(m.file_size for m in members), limits.ARRAY_BYTES)
        for member in members:
            with archive.open(member) as file:
                arrays[member.filename.removesuffix(".npy")] = parse_npy(file, member.file_size, where)
    return arrays


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` when complete. On any failure `path` stays as it was."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".{secrets.token_hex(6)}.part"
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: is a folder or a device; give the name of a file")
        if target.exists():
            _require_not_input(path)
        target.parent.mkdir(parents=True, exist_ok=True)
        with open(draft, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}); choose another place") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode())


def write_folder(folder: Path, files: Mapping[str, str | bytes], index_name: str, index: dict[str, Any]) -> None:
    """Write `files`, and a JSON index that lists them with their hashes under the key `files`.

    A file that is already there is replaced only if an index of the same `format` lists it, and removed only
    if it is also unchanged and no longer wanted. Nothing is written if another file is in the way.
    """
    try:
        earlier = json.loads((folder / index_name).read_bytes())
        ours = {index_name: "", **earlier["files"]} if earlier["format"] == index["format"] else {}
    except (OSError, ValueError, KeyError, TypeError):
        ours = {}
    for name in (*files, index_name):
        if name not in ours and os.path.lexists(folder / name):
            raise InputError(f"{folder / name}: exists, and was not written by encoded-circuits; choose another folder")
        if (folder / name).exists() and name != index_name:
            _require_not_input(folder / name)
    contents = {name: text.encode() if isinstance(text, str) else text for name, text in files.items()}
    hashes = {name: _short_hash(content) for name, content in contents.items()}
    # The index goes first and also lists the old files, so that an interrupted run can be repeated.
    write_text(folder / index_name, json.dumps({"format": index["format"], "files": {**ours, **hashes}}))
    for name, content in contents.items():
        with replacing(folder / name) as file:
            file.write(content)
    for stale in (path for path in folder.iterdir() if path.name in ours and path.name not in hashes):
        if stale.is_file() and _short_hash(stale.read_bytes()) == ours[stale.name]:
            stale.unlink()
    index["files"] = hashes
    write_text(folder / index_name, json.dumps(index, indent=1) + "\n")


def _short_hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
