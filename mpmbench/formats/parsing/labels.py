"""When two spellings are one label."""

import contextlib
import re
import unicodedata

_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u2060\ufeff]")
_FLOAT = re.compile(r"-?[0-9]{1,15}\.[0-9]*(?:[eE][-+][0-9]{2})?")


def plain(label: str) -> str:
    """The same for labels that are certainly one: in any Unicode form or width, and 7 written as 7.0."""
    if not label.isascii():
        label = _INVISIBLE.sub("", unicodedata.normalize("NFKC", _as_utf8(label)))
    if _FLOAT.fullmatch(label) and float(label).is_integer():
        return str(int(float(label)))
    return " ".join(label.split())


def _as_utf8(label: str) -> str:
    """Mends the UTF-8 in a file that had to be read in a code page, if only for one stray byte."""
    for page in ("cp1252", "latin-1"):
        with contextlib.suppress(UnicodeError):
            mended = label.encode(page).decode(errors="surrogateescape")
            return "".join(c.encode(errors="surrogateescape").decode(page) if _is_stray(c) else c for c in mended)
    return label


def _is_stray(character: str) -> bool:
    return unicodedata.category(character) == "Cs"


def likeness(label: str) -> str:
    """The same for labels that may well be one: in any letter case too, with leading zeros or a full stop."""
    label = plain(label).casefold().rstrip(".,;:")
    return label.lstrip("0") if label.isdecimal() else label
