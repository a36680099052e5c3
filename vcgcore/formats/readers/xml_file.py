"""XML files: safe parsing, and the choice of dialect by the root element."""

import codecs
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from vcgcore.errors import InputError
from vcgcore.formats import limits
from vcgcore.formats.encoding import detect_encoding
from vcgcore.formats.raw import RawFile
from vcgcore.formats.readers import aecg, cardiosoft, muse, philips

_DIALECTS = {
    "RestingECG": muse.read,
    "CardiologyXML": cardiosoft.read,
    "restingecgdata": philips.read,
    "AnnotatedECG": aecg.read,
}
_PIECE_BYTES = 2**20


def read(path: Path) -> RawFile:
    limits.check_size(path, limits.MAX_XML_BYTES, "XML")
    _look_over(path)
    root = _parse(path)
    return _dialect(root.tag)(root)


def _dialect(tag: str) -> Callable[[Element], RawFile]:
    if tag not in _DIALECTS:
        raise InputError(
            f"this XML (<{tag[:40]}>) is not GE MUSE, GE CardioSoft, Philips or HL7 aECG"
        )
    return _DIALECTS[tag]


def _look_over(path: Path) -> None:
    """Refuse another kind of XML, or a mass of tiny elements, before paying for its tree."""
    with path.open("rb") as file:
        piece = file.read(_PIECE_BYTES)
        start = piece[: 2**14].decode(detect_encoding(piece), "replace")
        prolog = r"(?:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>\[]*>)*+"
        if root := re.match(rf"{prolog}<(?:[-\w]+:)?([-\w.]+)[\s/>]", start, re.DOTALL):
            _dialect(root[1])
        n_marks = 0
        while piece:
            n_marks += piece.count(b"<") + piece.count(b"=") + piece.count(b"&")
            if n_marks > limits.MAX_XML_MARKS:
                raise InputError(
                    f"the XML has over {limits.MAX_XML_MARKS:,} tags and attributes, "
                    "far more than an ECG"
                )
            piece = file.read(_PIECE_BYTES)


def _parse(path: Path) -> Element:
    """The tree, without namespaces."""
    content = path.read_bytes()
    # Editors change the encoding and leave the declaration, so the bytes have the first word.
    encoding = detect_encoding(content)
    declared = re.match(rb"\s*<\?xml[^>]*encoding=.((?:iso|windows)[-\w]+)", content[:200], re.I)
    if declared and not encoding.startswith("utf"):
        with suppress(LookupError):
            encoding = codecs.lookup(declared[1].decode()).name
    try:
        root = ElementTree.fromstring(content.decode(encoding, "replace").strip("\0\x1a \t\r\n"))
    except DefusedXmlException:
        raise InputError("the XML defines entities, which are refused as unsafe") from None
    except ParseError as error:
        raise InputError(f"the XML is truncated or damaged: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root
