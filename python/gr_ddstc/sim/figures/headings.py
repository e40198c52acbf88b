"""What one column's heading says: the quantity, its unit, and whether it bounds another column."""

import math
import re
import unicodedata
from dataclasses import dataclass

from ..results.curves import AXIS_LABELS, EBN0, POWER
from .quantities import ESN0, SNR

ERROR_RATE = r"(err(or)?|loss)( (rate|ratio|prob\w*))?"
RATES = {
    "ber": rf"ber|bep|p ?b|p bit|bit {ERROR_RATE}|errors per bit|^bit$",
    "cer": rf"cer|wer|cwer|(code ?)?word {ERROR_RATE}|^codeword$",
    "ser": rf"ser|sep|p ?s|sym(bol)? {ERROR_RATE}|^symbol$",
    "fer": rf"fer|frame {ERROR_RATE}|^frame$",
    "bler": rf"bler|block {ERROR_RATE}",
    "outage": r"outage|p ?out",
    "per": rf"(?<!snr )(?<!power )per(?! (bit|symbol|frame|block|packet|hop|relay|use|channel|point|s|sec\w*)\b)"
    rf"|plr|packet {ERROR_RATE}|^packet$",
}
PER_AS_A_WORD = r"(?<=\S )[Pp]er [A-Za-z]|\b[Pp]er-"
NO_RATES = (
    r"errors|errs|bits|symbols|codewords|frames|blocks|packets|trials|runs|samples|count|num\w*|seed|index|seconds"
    r"|(?<!space )time|throughput|goodput|capacity|efficiency|success\w*|accuracy|delivery|pdr|n?mse|evm"
)
# The words that may stand beside the name of a power without changing its meaning.
POWER_WORDS = {
    *("total", "network", "mean", "average", "avg", "bar", "transmit", "tx", "in", "db", "lin", "linear"),
    *("value", "values", "range", "vec", "vector", "list", "array"),
}
POWER_NAMES = {
    EBN0: r"e ?b ?(over |to )?n ?[0o]|snr per bit|(snr|gamma) ?b",
    ESN0: r"e ?s ?(over |to )?n ?[0o]|snr per symbol",
    SNR: r"snrs?|s n|signal to noise( ratio)?|rho|gamma|ρ|γ",
    POWER: r"p n ?[0o]|powers?|pwr|p(db|t|tx|tot|total)?",
}
OTHER_AXES = r"distance|doppler|position|split|delay|speed|velocity|offset|rician k|relays|antennas|dbm|dbw|sinr|sir"
# Other things in dB, and powers in other units.
NO_POWERS = (
    r"k|path|gain|loss|attenuation|interference|inr|shadowing|threshold|share|fraction|allocation"
    r"|[mk]?w|watts?|lin|linear"
)
NAMELESS = r"|x|(var|col|column|v|x) ?\d+|unnamed \d+"
ROLES = {
    "low": r"low|lower|lo|lb|lcl",
    "high": r"high|upper|hi|up|ub|ucl",
    "standard error": r"std ?err(or)?|standard error|se|sem",
    "half width": r"plusminus|pm|half ?width|margin|ci|ci95|confidence",
    "spread": r"std|std ?dev|stdev|sd|standard deviation|sigma|var|variance|y?err|error|delta|uncertainty"
    r"|(?<!max )min(?! max)|(?<!min )max(?! min| log)",
}
INTERVAL_WORDS = r"ci|ci95|95|conf|confidence|interval|bound|limit|of"
# After a number, a unit belongs to a parameter, as in "BER at 10 ppm".
NO_PARAMETER = r"(?<![\d.])(?<!\d[ -])(?:{})(?! ?=)"
FRACTIONS = {
    r"%|\b(per ?cent(age|o)?|pct|pro[zc]ent|pour ?cent|por ?ciento)\b": 1e-2,
    r"‰|\b(per ?mill?e?|promille|per thousand)\b": 1e-3,
    "‱": 1e-4,
    r"\b(ppm|per million)\b": 1e-6,
    r"\b(ppb|per billion)\b": 1e-9,
}
POWER_OF_TEN = r"(?:1(?:\.0*)?e([-+]?\d+)|10 ?(?:\^|\*\*|(?=-)) ?[{(]?([-+]?\d+)[})]?|1(0+)|0\.(0*)1)(?![\d.])"
FACTORS = (
    rf"(?:(?<![a-z\d])(?<!\d )x|(?<=[bcsfp]er)x|(?<!\d)[*·]|\btimes|\bunits of|(?<=er)/|(?<= )/) ?{POWER_OF_TEN}",
    rf"\b(?:per|in) {POWER_OF_TEN}(?: bits)?(?= ?[)\]]|$)",
    rf"[(\[] ?(?:1/|(?=1e-|10\W*-)){POWER_OF_TEN} ?[)\]]",
    rf"^{POWER_OF_TEN} ?[x*·]",
)
# What is left of a heading once its unit is taken out may still change the numbers' meaning.
UNCLEAR = (
    r"(?<!max[- ])\blog\b(?![- ]?(normal|map))|\bln\b|\blog ?2|\b1 ?[-/] ?\(?[bcsfp]er"
    r"|\b(scaled|normali[sz]ed|relative)\b(?! (?!([bcsfp]er|to|by|with|bit|error)\b)[a-z])"
)
FACTOR_OR_PARAMETER = (
    r"(?<![\w=.])(?<!= )(?:\d*\.?\d*e-\d|10 ?\^)|(?<![a-z\d])x ?\d|\bper \d|^10+ [bcsfp]er|[(\[](10+|0\.0*1)[)\]]"
    r"|^[^=]*\d(?<!95) ?%$"
)
LOGARITHMS = {
    r"\b10 ?[x*]? ?log ?10|" + NO_PARAMETER.format(r"\bdb\b"): 10**0.1,
    r"- ?(log ?10|lg\b)": 0.1,
    r"\blog ?10|\blg\b": 10.0,
    r"(?<!-)\bln\b": math.e,
    r"(?<!-)\blog ?2": 2.0,
}


@dataclass(frozen=True)
class Unit:
    """A cell holds the rate over `factor`, or the rate's logarithm to `base`."""

    factor: float = 1
    base: float | None = None

    def rate_of(self, value: float) -> float:
        return value * self.factor if self.base is None else math.exp(min(value * math.log(self.base), 1))


PLAIN, PERCENT = Unit(), Unit(1e-2)


def _plain(heading: str) -> str:
    text = re.sub("(?<=10)(?=[⁻⁰¹²³⁴-⁹])", "^", re.sub(r"(?<=\d) ?[x\u00d7] ?(?=\d)", "x", heading))
    text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u2013", "-").replace("\u00d7", " x")
    text = re.sub(r"±|\+ ?/? ?-", " plusminus ", text.replace("\\times", " x"))
    text = re.sub(
        r"(?<=[a-z])(?=[A-Z]{2}|Error|Rate|[BCSFP]er(?![a-z])|Low|High|Upper|Perc|Pct)|(?<=[A-Za-z0])(?=dB)", " ", text
    )
    text = re.sub(r"(?<=[BCSFP]ER)(?=[a-z]{2}|\d)|(?<=log10)(?=[a-zA-Z])|(?<=[Ss][Nn][Rr])(?=db|DB|lin)", " ", text)
    text = re.sub(r"(?i)(?<=\b[bcsfp]er)(?=\d|sim|theo)|(?<=n[0o])(?=db|vec)|(?<=snr)(?=vec|\d)", " ", text)
    return re.sub(r"\bd b(?=w?\b)", "db", re.sub(r"[\s_$\\]+", " ", text).lower().strip())


def _words(text: str) -> str:
    return re.sub(r"\W+", " ", text).strip()


def _has(pattern: str, words: str) -> bool:
    return bool(re.search(rf"\b(?:{pattern})\b", words))


def _without_unit(heading: str) -> tuple[str, list[Unit]]:
    text, units = _plain(heading), []
    for pattern, unit in [
        *((pattern, Unit(base=base)) for pattern, base in LOGARITHMS.items()),
        *((NO_PARAMETER.format(pattern), Unit(factor)) for pattern, factor in FRACTIONS.items()),
    ]:
        text, count = re.subn(pattern, " ", text)
        units += [unit] * bool(count)
    for pattern in FACTORS:
        if match := re.search(pattern, text):
            exponent = int(match[1] or match[2] or len(match[3] or f"{match[4]}1"))
            # No rate is above 1, so "x 1e-3" and "x 1000" can only mean the same.
            units.append(Unit(10.0 ** -abs(exponent)))
            text = text.replace(match[0], " ")
    return text, units


def states_unit(text: str) -> bool:
    """Whether it scales a rate. In free text, decibels belong to the power."""
    return bool(_without_unit(re.sub("(?i)db", "", text))[1])


def is_unit(text: str) -> bool:
    rest = _words(_without_unit(text)[0])
    return bool(re.fullmatch(r"(in ?)?(|1|lin|linear|db[mw]|[mk]?(w|hz|m|s))", rest))


def unit_of(heading: str) -> Unit:
    """
    >>> unit_of("BER (%)").factor, unit_of("BER x10^-3").factor, unit_of("log10(BER)").base, unit_of("BER, K = 3 dB")
    (0.01, 0.001, 10.0, Unit(factor=1, base=None))
    """
    rest, units = _without_unit(heading)
    if len(units) > 1 or re.search(UNCLEAR, rest) or (rate_of(heading) and re.search(FACTOR_OR_PARAMETER, rest)):
        raise ValueError(
            f"the unit in the heading {heading!r} is not clear; give plain rates, or write it like "
            "'BER (%)', 'BER (x1e-3)' or 'log10(BER)', and a parameter like 'BER, doppler=1e-3'"
        )
    return units[0] if units else PLAIN


def name_of(heading: str) -> str:
    """The heading's words in lower case, without its unit."""
    return _words(re.sub(r"\bin\b", "", _without_unit(heading)[0]))


def legend_of(heading: str) -> str:
    """The curve is drawn as plain rates, so its name must not keep the unit."""
    if not _without_unit(heading)[1]:
        return heading
    spelt = re.search(".*?".join(f"({word})" for word in name_of(heading).split()), heading, re.IGNORECASE)
    return (" ".join(spelt.groups()) if spelt else name_of(heading)) or "rate"


def rate_of(heading: str) -> str | None:
    """
    >>> [rate_of(heading) for heading in ("simBER", "symbol error rate", "bit errors", "SNR per bit", "per cent")]
    ['ber', 'ser', None, None, None]
    """
    name = name_of(heading)
    if re.search(PER_AS_A_WORD, heading):
        name = re.sub(r"(?<!errors )\bper\b", "each", name)
    return next((rate for rate, pattern in RATES.items() if _has(pattern, name)), None)


def is_no_rate(heading: str) -> bool:
    """A count, or a measure of something other than errors."""
    name = name_of(heading)
    return not rate_of(heading) and (name == "n" or (_has(NO_RATES, name) and not re.search(r"\d", name)))


def role_of(heading: str) -> tuple[str, set[str]] | None:
    """Which of `ROLES` it may have, and the words that would then name the column that it belongs to."""
    name = name_of(heading)
    for role, pattern in ROLES.items():
        if _has(pattern, re.sub(r"\berr(or)? (rate|ratio|prob\w*)", "", name)):
            rest = re.sub(rf"\b(?:{pattern}|{INTERVAL_WORDS})\b", "", name)
            return role, set(rest.split())
    return None


def axis_of(heading: str) -> str:
    """The name of a power, else the heading itself, or nothing if it names nothing.

    >>> [axis_of(heading) for heading in ("EbNo_dB", "SNR (linear)", "P", "P (dBm)", "power split", "x")]
    ['ebn0_db', 'snr_db', 'power_db', 'P (dBm)', 'power split', '']
    """
    words = _words(_plain(heading).replace("%", " percent "))
    if re.fullmatch(NAMELESS, words):
        return ""
    if heading == AXIS_LABELS[EBN0]:
        return EBN0
    for axis, pattern in POWER_NAMES.items():
        rest, count = re.subn(rf"\b(?:{pattern})\b", "", words)
        if count and set(rest.split()) <= POWER_WORDS:
            return axis
    return POWER if words in ("db", "in db", "x db") else heading


def may_be_power(heading: str) -> bool:
    """Whether it could be the total power in dB under another name.

    >>> [may_be_power(heading) for heading in ("Rx SNR", "Leistung (dB)", "K (dB)", "P (W)", "Rx Eb/N0", "load")]
    [True, True, False, False, False, False]
    """
    words = _words(_plain(heading))
    like_one = _has(f"db|power|{POWER_NAMES[SNR]}", words)
    return like_one and not _has(f"{OTHER_AXES}|{NO_POWERS}|{POWER_NAMES[EBN0]}", words) and not rate_of(heading)


def is_linear(heading: str) -> bool:
    return _has("lin|linear", _words(_plain(heading)))


def names_axis(heading: str) -> bool:
    """Whether it is a power, or another quantity that curves are commonly drawn against."""
    words = _words(_plain(heading))
    known = axis_of(heading) in POWER_NAMES or _has(f"{OTHER_AXES}|snr|power|{POWER_NAMES[EBN0]}", words)
    return known and not rate_of(heading)


def mentions_other_axis(text: str) -> bool:
    other_units = r"(?<!\d )db[mw]|linear snr|snr linear"
    return _has(f"{POWER_NAMES[EBN0]}|{other_units}|(vs|versus|against) ({OTHER_AXES})", name_of(text))
