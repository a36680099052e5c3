"""What the titles above a table say about its rate and scale. Every statement is weighed."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from vcgcore.formats import limits
from vcgcore.formats.tables.layout import split_line
from vcgcore.formats.units import microvolts_per, seconds_per
from vcgcore.formats.written_numbers import NUMBER, readings
from vcgcore.leads.names import names_other_signal

_T = TypeVar("_T")

_WORD = r"[^\W\d_]+"
# Not the digits of a name, a date or a time of day.
_VALUE = re.compile(rf"(?:(?<=\bfs)|(?<=\bx)|(?<![\w.]))(?:1 ?/ ?(?=\d))?{NUMBER}(?![\d]|:\d)")
_CHANNEL_NUMBER = re.compile(r"\b(ch|channel|kanal|lead|signal|ecg|ekg)[ #]+\d\d?\b(?=\W*[a-z:=])")
_SAMPLING = r"sampl|abtast|échantillon|echantillon|muestreo|campionamento|\bsmpl?"
_RATE_LABEL = re.compile(
    rf"(?:{_SAMPLING})\w*\W*(?:rate|freq|frek|at\b|to\b|from\b|k?hz)|abtast|muestreo|chantillon"
    r"|campionamento|\b(?:fs|sr|srate|sfreq|sps)\b|samples? ?(?:/|per )s"
    r"|^\W*(?:(?:ecg|ekg|data|output|export\w*|record\w*|acq\w*)\W+)?(?:rate|freq\w*)\W*(?:k?hz\W*)?$"
)
_PERIOD_LABEL = re.compile(
    rf"(?:{_SAMPLING})\w*\W*(?:interval|period)|abtastinterval|\bdt\b|delta ?[tx]|time ?step"
)
_NOT_SAMPLING = re.compile(r"filter|notch|pass\b|mains|line|power|cut|band|baud|heart")
_COUNT = r"(?:digit|count|adu|adc|lsb|bit|unit|step)s?\b"
_PER = r" ?(?:/|per|pro) ?"
_GAIN_WORD = re.compile(
    r"gain|resolution|sensitivity|\blsb|calibrat|verstärk|auflös|amplifi|\bavm\b|quanti[sz]"
    rf"|(?:per|pro|/) ?{_COUNT}|{_COUNT}{_PER}[mµμun]?v\b|^step(?: ?size)?\W*[\d.,]+\W*(?:.?v)?$"
)
_FACTOR_WORD = re.compile(
    r"fa[ck]t[oe]u?r|multipl|divi[ds]|scal(?:e|ing)|skalier|conversion|[ck]oeff|^slope"
)
_THINNING = re.compile(
    r"(?:decimat|(?:down|sub)\W?sampl)\w*\W+(?:(?:by|factor|ratio|of)\W+)*(\d\d?)\b"
)
_UNIT_WORD = r"(?:units?|einheit|unité|amplitudes?|values?|\bin)\b"


@dataclass(frozen=True)
class Scale:
    unit: str = ""
    units_per_count: float = 1.0
    statement: str = ""  # the title that gives a gain, or may
    in_doubt: bool = False
    is_factor: bool = False  # the statement is about the values, and cannot be about an amplifier


class _Statement(NamedTuple):
    label: str  # what stands before the number
    number: str
    after: str
    text: str

    @property
    def values(self) -> tuple[float, ...]:
        fraction = re.fullmatch(r"1 ?/ ?(.*)", self.number)
        values = [value for value in readings(fraction[1] if fraction else self.number) if value]
        return tuple(1 / value if fraction else value for value in values)


def stated_rates_hz(titles: str, delimiter: str) -> tuple[float, ...]:
    """Every rate that may be the ECG's."""
    found = []
    for clauses in _lines(titles, delimiter):
        in_list = False  # `250 Hz (Resp), 500 Hz (ECG)` has one label for both
        for statement in (one for clause in clauses for one in _statements(clause)):
            rates_hz = _rates_hz(statement, in_list)
            in_list = bool(rates_hz)
            found += [(statement.text, hz) for hz in rates_hz]
    rates_hz = _the_ecgs(found)
    # The stated rate may be that before the thinning or after it.
    if len(rates_hz) == 1 and (thinning := _THINNING.search(titles.lower())):
        rates_hz += [rates_hz[0] / int(thinning[1])] if int(thinning[1]) > 1 else []
    possible = [hz for hz in rates_hz if limits.MIN_RATE_HZ <= hz <= limits.MAX_RATE_HZ]
    return tuple(possible or rates_hz[:1])


def stated_scale(titles: str, delimiter: str) -> Scale:
    """From titles such as `Units: uV` or `Gain (digit/mV): 200`."""
    clauses = [clause for line in _lines(titles, delimiter) for clause in line]
    gains = _the_ecgs([(clause, gain) for clause in clauses if (gain := _gain(clause))])
    # `Gain: 24` tells of the amplifier if another title says what a count is.
    gains = [gain for gain in gains if gain.unit or gain.is_factor] or gains
    if len({(microvolts_per(gain.unit) or 0) * gain.units_per_count for gain in gains}) > 1:
        both = "' and '".join(gain.statement for gain in gains[:2])
        return Scale(statement=both, in_doubt=True, is_factor=any(g.is_factor for g in gains))
    if gains:
        return gains[0]
    words = [
        (clause, word)
        for clause in clauses
        for word in re.findall(rf"{_UNIT_WORD}(?=\W+(\w+))", clause)
        if microvolts_per(word)
    ]
    units = _the_ecgs(words)
    if len(set(map(microvolts_per, units))) > 1:
        return Scale(statement="' and '".join(units[:2]), in_doubt=True)
    return Scale(units[0] if units else "")


def _lines(titles: str, delimiter: str) -> Iterator[list[str]]:
    """Each line in lower case, cut before each label that follows a value."""
    for line in (
        re.sub(r"(?<=[a-zV])Per(?=[A-Zmu])", " per ", titles).lower().replace("_", " ").splitlines()
    ):
        if delimiter == "," and re.match(r'(?:[^\d,]|(?<=[a-z])\d)*,[\d"]', line):
            line = "; ".join(split_line(line, delimiter))  # these commas part cells
        line = _CHANNEL_NUMBER.sub(r"\1", line)
        clauses = [""]
        for cell in re.split(r"[;|\t]|,(?!\d)", line):
            if re.search(r"\d|[:=] *\w", clauses[-1]) and re.match(rf"\W*{_WORD}\W+\w", cell):
                clauses.append("")
            clauses[-1] += f"; {cell}"
        yield [clause.strip("; #%") for clause in clauses]


def _statements(clause: str) -> Iterator[_Statement]:
    """A number owns its unit, and a remark in brackets or after `for`."""
    matches, start = list(_VALUE.finditer(clause)), 0
    for match, following in zip(matches, [*matches[1:], None], strict=False):
        rest = clause[match.end() : following.start() if following else None]
        owned = re.match(rf"[ ;]*(?:{_WORD}(?:{_PER}{_WORD})?)? *(?:[(\[].*?[)\]]|for \w+)?", rest)
        stop = match.end() + (owned.end() if owned and following else len(rest))
        after = clause[match.end() : stop].strip("; ")
        yield _Statement(clause[start : match.start()], match[0], after, clause[start:stop])
        start = stop if re.match(r"k?hz|[mµμu]?s|[mµμu]?v", after) else match.end()


def _rates_hz(statement: _Statement, in_list: bool) -> list[float]:
    label, after = statement.label, statement.after
    units = [*re.findall(_WORD, after)[:1], *re.findall(_WORD, label)[-1:]]
    if _PERIOD_LABEL.search(label) or re.match(rf"{_WORD}{_PER}sample", after):
        unit_s = next(filter(None, map(seconds_per, units)), None)
        return [round(1 / (value * unit_s), 6) for value in statement.values] if unit_s else []
    per_second = re.match(rf"(k?)(?:sps\b|(?:samples?|sa|s){_PER}s)", after)
    in_hz = re.match(r"k?hz|hertz", after)
    listed = in_list and (
        not re.search(r"\w", label) or (in_hz and not _NOT_SAMPLING.search(label))
    )
    labelled = _RATE_LABEL.search(label) or (in_hz and re.search(_SAMPLING, after))
    if not (per_second or listed or labelled):
        return []
    kilo = {"k", "khz"} & set(units) or (per_second and per_second[1])
    return [value * (1000 if kilo else 1) for value in statement.values]


def _gain(clause: str) -> Scale | None:
    """What the clause says of a count's size; None if it says nothing."""
    text = clause[:60]
    # Paper speeds and gains, and a converter's width, say nothing of the values.
    clause = re.sub(rf"{NUMBER} ?(?:[mc]m ?/ ?\w+|-?bits?\b(?!{_PER}| ?=))", "", clause)
    clause = re.sub(_THINNING, "", clause)
    one_count = rf"(?:\b1 ?|^(?=lsb))({_COUNT}) ?[=:] ?({NUMBER}) ?({_WORD})"
    clause = re.sub(one_count, r"\2 \3/\1", clause)
    clause = re.sub(rf"\b1 ?({_WORD}) ?= ?({NUMBER}) ?({_COUNT})", r"\2 \3/\1", clause)
    values = {value for statement in _statements(clause) for value in statement.values}
    is_factor = bool(_FACTOR_WORD.search(clause))
    for pattern, power in ((rf"{_COUNT}{_PER}({_WORD})", -1), (rf"({_WORD}){_PER}{_COUNT}", 1)):
        if (ratio := re.search(pattern, clause)) and microvolts_per(ratio[1]):
            if len(values) != 1:
                return Scale(statement=text, in_doubt=True)
            return Scale(ratio[1], values.pop() ** power, text)
    multiple = re.search(rf"{_UNIT_WORD}(?: of)?\W*{_VALUE.pattern} ?({_WORD})\W*$", clause)
    if multiple and microvolts_per(multiple[1]) and len(values) == 1:
        return Scale(multiple[1], values.pop(), text)
    has_voltage = any(map(microvolts_per, re.findall(_WORD, clause)))
    is_factor |= bool(
        has_voltage and re.search(rf"{_UNIT_WORD}.*(?:v ?[x×*/] ?\d|\d ?[x×*])", clause)
    )
    if values - (set() if has_voltage else {1.0}) and (is_factor or _GAIN_WORD.search(clause)):
        return Scale(statement=text, in_doubt=True, is_factor=is_factor)
    return None


def _the_ecgs(found: list[tuple[str, _T]]) -> list[_T]:
    """Of (statement, value), the distinct values said of the ECG, else of no other signal."""
    ours = [(text, value) for text, value in found if not _is_about_another(text)]
    named = [(text, value) for text, value in found if re.search(r"e[ck]g", text)]
    return list(dict.fromkeys(value for _, value in [one for one in named if one in ours] or ours))


def _is_about_another(text: str) -> bool:
    return names_other_signal(re.sub(r"rate|\b(?:off|labels?|peaks?)\b", " ", text))
