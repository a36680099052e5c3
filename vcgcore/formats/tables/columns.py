"""What a text file's column names say about units and time."""

import re
import unicodedata

from vcgcore.formats.units import is_other_quantity, microvolts_per, seconds_per
from vcgcore.leads.names import canonical_leads, is_sign, names_ecg

_TIME_NAME = re.compile(
    r"t|ts|(elapsed|rel\w*|abs\w*|date|unix|host|pc|sys\w*|local|utc|lsl)?"
    r"[ _]?time(s|[ _]?stamps?)?|elapsed|zeit|tid|temps|tiempo"
)
_NUMBERED = r"[ _]?(#|no\.?|nr\.?|num(ber)?|index|idx|id|interval|count(er)?)?"
_PACKET_NAME = re.compile(rf"(packet|package|pkt|seq(uence)?|n?seq|counter|cnt)s?{_NUMBERED}")
_ROW_NAME = re.compile(rf"(sample|row|frame)s?{_NUMBERED}|index|idx|n|nr\.?|no\.?|#")
_BRACKETS = re.compile(r"[ _]*[(\[]([^()\[\]]*)[)\]]")
_MAX_HEADING_CHARS = 100


def split_unit(heading: str) -> tuple[str, str]:
    """`X (mV)`, `X [mV]`, `x_mv`, `X/mV` or `X in mV` as name and unit."""
    heading = unicodedata.normalize("NFKC", heading[:_MAX_HEADING_CHARS]).strip(" '\"")
    remarks = [
        part.strip() for inside in _BRACKETS.findall(heading) for part in re.split("[;,]", inside)
    ]
    name = _BRACKETS.sub("", heading).strip(" _")
    if name.casefold() in ("lead", "ecg", "ekg") and not all(map(is_unit, remarks)):
        name, remarks = heading, []  # `Lead (II)`
        if (last := re.fullmatch(r"(.*?)[ _]*[(\[]([^(\[]*)[)\]]", heading)) and is_unit(last[2]):
            return last[1], last[2]
    if (
        remarks
        and not name
        and names_ecg(canonical_leads(remarks[:1])[0])
        and not is_unit(remarks[0])
    ):
        name = remarks.pop(0)
    # What inverts a lead stays with its name.
    for remark in remarks:
        if is_sign(remark, name) or (remark[:1] == "-" and is_unit(remark[1:])):
            name += " (-)"
    units = [remark.removeprefix("-") for remark in remarks if not is_sign(remark, name)]
    if unit := next(filter(is_unit, units), ""):
        return name, unit
    trailing = re.fullmatch(r"(.+?)(?: in |[ _/,.]+)([^ _/,.]+)((?: \(-\))*)", name)
    if trailing and is_unit(trailing[2]) and (not units or microvolts_per(trailing[2])):
        return trailing[1] + trailing[3], trailing[2]
    return name, next(iter(units), "")


def is_unit(text: str) -> bool:
    # A lone M is one of Frank's electrodes, not metres.
    known = microvolts_per(text) or seconds_per(text) or is_other_quantity(text)
    return bool(known) and text.casefold() != "m"


def time_unit_s(heading: str) -> float | None:
    name, unit = split_unit(heading)
    return seconds_per(unit or name)


def is_time_name(heading: str) -> bool:
    return bool(_TIME_NAME.fullmatch(split_unit(heading)[0].casefold()) or time_unit_s(heading))


def is_counter_name(heading: str) -> bool:
    return is_packet_name(heading) or bool(_ROW_NAME.fullmatch(split_unit(heading)[0].casefold()))


def is_packet_name(heading: str) -> bool:
    """Whether it names a counter that the device keeps."""
    return bool(_PACKET_NAME.fullmatch(split_unit(heading)[0].casefold()))
