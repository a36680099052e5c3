"""XML files: safe parsing, and the choice of dialect by the root element."""

import codecs
import re
from contextlib import suppress
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from vcgcore.errors import InputError
from vcgcore.formats import aecg, limits, muse, philips
from vcgcore.formats.encoding import detect_encoding
from vcgcore.formats.raw import RawFile

_DIALECTS = {"RestingECG": muse.read, "restingecgdata": philips.read, "AnnotatedECG": aecg.read}


def read(path: Path) -> RawFile:
    root = _parse(path)
    if root.tag not in _DIALECTS:
        raise InputError(f"this XML (<{root.tag[:40]}>) is not GE MUSE, Philips or HL7 aECG")
    return _DIALECTS[root.tag](root)


def _parse(path: Path) -> Element:
    """The tree, without namespaces."""
    limits.check_size(path, limits.MAX_XML_BYTES, "XML")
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
