"""MATLAB files up to version 7, and the text that `save -ascii` and Octave write under the same extension."""

import io
import math
import re
import struct
import warnings
import zlib
from typing import Any

import numpy as np

from mpmbench.formats.data.documents import read_document
from mpmbench.formats.parsing.values import DEEPEST, too_many_nodes
from mpmbench.formats.sheets.text import read_text
from mpmbench.formats.site import Site, SiteReader
from mpmbench.hooks import Format, InputFile, ReadOptions
from mpmbench.hooks.input_file import MAX_BYTES
from mpmbench.problem import MAX_NODES, InputError

_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_SPARSE, _OPAQUE = 5, 17  # classes of matrices
_PLAIN_PARTS = {1: 3, 2: 5, 3: 6, 4: 4, 16: 3, _OPAQUE: 4}  # cell, struct, object, char, function
_MOST_ELEMENTS = 500_000


def read(file: InputFile, options: ReadOptions) -> Site:
    from scipy.io import loadmat

    if b"\0" not in file.first_bytes:
        if file.head.count("# name:") > 1:
            raise file.error("Octave's text file holds several variables; save one, or use save -v7")
        return read_text(file, options)
    data = file.data()
    try:
        if data[:4].count(0) == 0:  # version 4 starts with a small number, and has neither compression nor nesting
            _check_limits(file, data)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            variables = loadmat(io.BytesIO(data), simplify_cells=True)
        document = {name: _plain(file, value) for name, value in variables.items() if not name.startswith("__")}
    except InputError:
        raise
    except Exception as error:  # scipy lets many kinds through
        raise file.error(f"not a readable MATLAB file ({type(error).__name__}: {error})") from None
    if "__function_workspace__" in variables and not any(value is not None for value in document.values()):
        raise file.error("MATLAB tables and strings cannot be read; use writetable, or save a plain matrix")
    return read_document(file, document, options)


def _plain(file: InputFile, value: Any) -> Any:
    """Structs become objects, cell arrays lists, and a sparse matrix has no link where it stores nothing."""
    from scipy.io.matlab import MatlabOpaque
    from scipy.sparse import issparse

    if isinstance(value, MatlabOpaque) or (isinstance(value, np.ndarray) and not value.size):
        return None
    if issparse(value):
        if max(value.shape) > MAX_NODES:
            raise too_many_nodes(file, count=max(value.shape))
        value = value.tocsc()
        value.check_format()
        if (np.diff(value.indptr) < 0).any():
            raise ValueError("a sparse matrix is damaged")
        dense = value.toarray().astype(float)
        return np.where(dense == 0, np.inf, dense) if len(dense) == len(dense.T) else dense
    if isinstance(value, np.ndarray) and not value.ndim:
        return value.item() if value.dtype.kind in "iufU" else None
    if isinstance(value, dict):
        return {name: _plain(file, field) for name, field in value.items()}
    if isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        return [_plain(file, item) for item in value]
    return value


def _check_limits(file: InputFile, data: bytes) -> None:
    """Walk the tree of elements first: scipy trusts their types and sizes, and has no limit on their depth."""
    order = "<" if data[_HEADER - 2 : _HEADER] == b"IM" else ">"
    room, count = MAX_BYTES, 0
    pending = [(kind, body, 0) for kind, body in _elements(memoryview(data)[_HEADER:], order)]
    while pending:
        kind, body, depth = pending.pop()
        if depth > DEEPEST:
            raise file.error("the data is nested too deeply")
        if kind == _COMPRESSED:
            _, size = struct.unpack(f"{order}II", zlib.decompressobj().decompress(body[:4096], 8))
            if (room := room - size) < 0:
                raise file.error(f"once decompressed, the file is larger than the limit of {MAX_BYTES // 2**20:,} MB")
            inner = _elements(memoryview(zlib.decompressobj().decompress(body, 8 + size)), order)
        else:
            inner = _nested(body, order) if kind == _MATRIX and body else []
        if (count := count + len(inner)) > _MOST_ELEMENTS:
            raise ValueError("it has too many parts")
        pending += [(*element, depth + 1) for element in inner]


def _elements(block: memoryview, order: str) -> list[tuple[int, memoryview]]:
    found: list[tuple[int, memoryview]] = []
    while len(block) >= 8:
        kind, size = struct.unpack_from(f"{order}II", block)
        kind, size = (kind & 0xFFFF, 0) if kind >> 16 else (kind, size)  # a small element lies within its tag
        if len(block) < 8 + size or len(found) > _MOST_ELEMENTS:
            raise ValueError("it is cut short, or has too many parts")
        found.append((kind, block[8 : 8 + size]))
        block = block[8 + size + (0 if kind == _COMPRESSED else -size % 8) :]
    return found


def _nested(matrix: memoryview, order: str) -> list[tuple[int, memoryview]]:
    """The matrices within one, if it is made as its class demands: so many elements of plain data, then only those."""
    parts = _elements(matrix, order)
    flags, _ = struct.unpack(f"{order}II", parts[0][1])
    kind, is_complex = flags & 0xFF, bool(flags & 0x800)
    plain = _PLAIN_PARTS.get(kind) or (6 if kind == _SPARSE else 4) + is_complex
    shape = np.frombuffer(parts[1][1], f"{order}u4").tolist() if kind != _OPAQUE else [1, 1]
    kinds = [each for each, _ in parts]
    in_order = set(kinds[:plain]) <= _DATA_TYPES and set(kinds[plain:]) <= {_MATRIX} and len(parts) >= plain
    if not in_order or not 2 <= len(shape) <= 32 or (kind != _SPARSE and math.prod(shape) > len(matrix)):
        raise ValueError("a variable is damaged, or claims more than it holds")
    return parts[plain:]


FORMAT = Format("matlab", SiteReader(read), (".mat",), recognizes=re.compile(r"MATLAB 5\.0 MAT-file").match)
