"""Read a file's bytes and undo gzip, bzip2 or xz, within the limit on a file's size."""

import bz2
import gzip
import io
import lzma
import re
import sys
import zlib
from pathlib import Path
from typing import BinaryIO

from qkpbb.errors import InputError, TooLargeError
from qkpbb.problem import limits
from qkpbb.runtime.files import PathLike

# How each kind of packed data starts.
_GZIP = b"\x1f\x8b"
_XZ = b"\xfd7zXZ"
_BZIP2 = re.compile(rb"BZh\d1AY&SY")

_CHUNK_BYTES = 2**22
_UNMEASURED_BYTES = 2**25  # gzip data that unpacks to less is kept without being measured first


def check_length(size: int) -> None:
    """Refuse a file that would take so many bytes, if that is past the limit."""
    if size > limits.MAX_UNPACKED_BYTES:
        megabytes = limits.MAX_UNPACKED_BYTES // 2**20
        raise TooLargeError(f"the file is past the limit of {megabytes:,} MB unpacked")


def read_bytes(path: PathLike) -> bytes:
    """Return a file's content as it is stored. The path "-" is standard input."""
    try:
        if str(path) == "-":
            return _read_stream(sys.stdin.buffer)
        check_length(Path(path).stat().st_size)
        with Path(path).open("rb") as stream:
            return _read_stream(stream)
    except OSError as error:
        raise InputError(f"cannot read: {error.strerror or error}") from None


def unpacked(data: bytes) -> bytes:
    """Unpack the data if it is packed. Its first bytes tell, and not the file's name."""
    if data.startswith(_GZIP):
        return _gunzip(data)

    is_xz = data.startswith(_XZ)
    if not (is_xz or _BZIP2.match(data)):
        return data

    opener = lzma.LZMAFile if is_xz else bz2.BZ2File
    try:
        with opener(io.BytesIO(data)) as stream:
            return _read_stream(stream)
    except (OSError, EOFError, lzma.LZMAError) as error:
        raise InputError(f"the packed data is truncated or damaged ({error})") from None


def _read_stream(stream: BinaryIO | io.BufferedIOBase) -> bytes:
    """Read to the end in chunks, so that an endless stream stops at the limit."""
    chunks = []
    size = 0
    while chunk := stream.read(_CHUNK_BYTES):
        chunks.append(chunk)
        size += len(chunk)
        check_length(size)
    return b"".join(chunks)


def _gunzip(packed: bytes) -> bytes:
    """Unpack gzip data. Large data is measured before it is kept, so that it cannot fill the memory."""
    try:
        with io.BytesIO(packed) as raw, gzip.GzipFile(fileobj=raw) as stream:
            start = stream.read(_UNMEASURED_BYTES)
            if len(start) < _UNMEASURED_BYTES:
                return start

            _check_expected_size(packed, unpacked_so_far=len(start), packed_so_far=raw.tell())
            while stream.read(_CHUNK_BYTES):
                check_length(stream.tell())
        return gzip.decompress(packed)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"the gzip data is truncated or damaged ({error})") from None


def _check_expected_size(packed: bytes, unpacked_so_far: int, packed_so_far: int) -> None:
    """Refuse gzip data that is plainly too large, without the wait for unpacking it."""
    stated_size = int.from_bytes(packed[-4:], "little")
    check_length(stated_size)

    # Packed data that can be packed again repeats itself, so it goes on growing as it has so far.
    sample = packed[:_CHUNK_BYTES]
    if len(zlib.compress(sample, 1)) < len(sample) / 10:
        check_length(unpacked_so_far * len(sample) // packed_so_far)
