"""numpy's .npy and .npz. Nothing is ever unpickled."""

import io
import math
import re
from tokenize import TokenError
from typing import Any

import numpy as np

from mpmbench.formats.data.documents import read_document
from mpmbench.formats.parsing import archive
from mpmbench.formats.site import Site, SiteReader
from mpmbench.hooks import Format, InputFile, ReadOptions
from mpmbench.hooks.input_file import MAX_BYTES
from mpmbench.problem import InputError
from mpmbench.problem.errors import listed

_PICKLED = "Python objects, which are not loaded since that could run code; save plain numbers or strings"


def read(file: InputFile, options: ReadOptions) -> Site:
    if not file.first_bytes.startswith(b"PK"):
        if (array := _array(file, file.data())) is None:
            raise file.error(f"the array holds pickled {_PICKLED}")
        if array.ndim != 2 and not array.dtype.names:
            raise file.error(f"the array has the shape {array.shape}; it needs a row for each node, or to be a matrix")
        return read_document(file, array, options)
    with archive.opened(file, ".npz archive", MAX_BYTES) as parts:
        names = [name for name in parts.namelist() if name.endswith(".npy")]
        arrays = {name.removesuffix(".npy"): _array(file, archive.content(parts, name)) for name in names}
    pickled = listed([name for name, array in arrays.items() if array is None])
    if pickled:
        file.note("pickled", f"{pickled}: {_PICKLED}")
    try:
        return read_document(file, arrays, options)
    except InputError as error:
        raise (InputError(f"{error} ({pickled}: pickled {_PICKLED})") if pickled else error) from None


def _array(file: InputFile, data: bytes) -> Any:
    """None for an array of objects. The header's claim is checked before anything is allocated for it."""
    stream, layout = io.BytesIO(data), np.lib.format
    try:
        read_header = (
            layout.read_array_header_1_0 if layout.read_magic(stream)[0] == 1 else layout.read_array_header_2_0
        )
        shape, _, kind = read_header(stream)
        if kind.hasobject:
            return None
        if math.prod(shape) * max(kind.itemsize, 1) > len(data):
            raise ValueError(f"its header claims the shape {shape}, which is more than it holds; is it cut short?")
        array = np.atleast_1d(np.load(io.BytesIO(data), allow_pickle=False).squeeze())
        for part in [array[name] for name in kind.names] if kind.names else [array]:
            if part.dtype.kind == "U":  # numpy does not check that these are characters
                part.astype(part.dtype.newbyteorder("<")).tobytes().decode("utf-32-le")
        return array
    except (ValueError, TypeError, EOFError, OverflowError, SyntaxError, TokenError, RecursionError) as error:
        raise file.error(f"not a readable numpy array: {error}") from None


_MARK = re.compile(r".NUMPY[\x01-\x03]|PK\x03\x04.{20,300}?\.npy", re.DOTALL)
FORMAT = Format("numpy", SiteReader(read), (".npy", ".npz"), recognizes=_MARK.match)
