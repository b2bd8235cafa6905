"""What channel labels mean: the type of signal, the electrode and its reference."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from .sites import EARS, OLD_NAMES, standard_head

# Each pattern must match a whole word of the label, and the first match wins. Words
# that also name depth electrodes (LOC1, PR2) match only without a number.
_KINDS = {
    "ecg": r"\w*(ecg|ekg)\w*",
    "eog": r"\w*eog\w*|loc|roc|[lr]e?ye|eyes?\d*|so[12]|io[12]?|lo[12]|[hv]eo[lrud]?",
    "emg": r"\w*emg\w*|[lr]?chin\w*|masseter\w*|(sub)?mental\w*|menton"
    r"|[lr]?leg[lr]?\d*|tib(ial\w*)?|[lr]at",
    "resp": r"resp\w*|breath\w*|\w*flow\w*|nasal|oronasal|cannula|therm(istor)?|naf\w*"
    r"|thor\w*|tho|chest|abd(o\w*)?\d*|vab|vth|effort|ptaf|cpap|rip",
    "bio": r"s[ap][o0]2\w*|o2sat|osat|sat|oxy\w*|oxim\w*|ox|pleth?\w*|ppg\d*|pulse\w*"
    r"|pr|hr|heart\w*|(et)?co2\w*|gsr\d*|eda|temp|temperature|exg\d+"
    r"|saturation|ptt|pwa",
    "stim": r"trig\w*|status|sti\d*|stim\d*|markers?\d*|mark\d*|events?\d*|ttl\d*"
    r"|photic\w*|mkr\S*",
    "misc": r"dc\d*|aux\d*|misc\d*|erg[12]|acc(el\w*)?[xyz]?\d*|gyro\w*|motion\w*"
    r"|move\w*|activity|pos|position|body\w*|snor\w*|phono|mic|sound|light|hypno\w*"
    r"|battery|counter|ibi|bursts|suppr|axis|\w*angle|elevation|voltage|volume|audio"
    r"|dir|cq",
}
_IMPEDANCE = re.compile(r"imp|imp\S{1,2}da(n\w*)?")
_PREFIX = re.compile(r"(?:eeg|pol)[\s_:.-]*", re.IGNORECASE)
_REFERENCE = re.compile(
    r"ref\w*|le|re|ar|av[eg]?\w*|car|cms|gnd|g[12]|org|linked\w*|([am][12]\+?){1,2}"
    r"|[am]12|[am]|exg\d",
    re.IGNORECASE,
)
# Spare inputs of clinical amplifiers. Among depth contacts these are contacts too.
_SPARE = re.compile(r"e|x\d+|bp\d|\$\w+", re.IGNORECASE)
# ANT's bipolar inputs, and linked ears as a channel.
_UNUSED = re.compile(r"bip\d+|([am][12]){2}")
_BARE = re.compile(r"\d\d?|[a-z]")
_ALSO_SHAFTS = ("acc", "io", "so", "lo")
_NUMBERED = re.compile(r"([a-z']+)0*(\d+)")


class Label(NamedTuple):
    """The meaning of a channel's label.

    Attributes
    ----------
    kind : str
        MNE's channel type.
    site : str | None
        The modern 10-05 name of the first electrode, if it has one.
    second : str | None
        The site that is subtracted, if the label names one.
    """

    kind: str = "eeg"
    site: str | None = None
    second: str | None = None


@cache
def _spellings() -> dict[str, str]:
    names = {name: name for name in standard_head().sites} | OLD_NAMES
    return {written.lower(): name for written, name in names.items()}


def _words(label: str) -> list[str]:
    """Return the lower-case parts of a label, without its padding and prefix."""
    text = label.strip()
    if prefix := _PREFIX.match(text):
        text = text[prefix.end() :]
    return [word for word in re.split(r"[\s\0._:/()\[\]–−-]+", text.lower()) if word]


def parse_label(label: str) -> Label:
    """Read one label by itself, such as ``"EEG T3-REF"``, ``"Fc5."`` or ``"EKG1"``."""
    words = _words(label)
    if any(map(_IMPEDANCE.fullmatch, words)):
        return Label("misc")
    if "temp" in words and (label.lower().startswith("eeg") or {"l", "r"} & set(words)):
        return Label()  # temporal, not temperature
    site = _spellings().get(words[0]) if words else None
    for kind in ("ecg", "eog", "emg") if site else _KINDS:
        if any(re.fullmatch(_KINDS[kind], word) for word in words):
            return Label(kind)
    if not site:
        return Label()
    # MNE numbers the labels that a file repeats: T8-P8-0, T8-P8-1.
    rest = [word for word in words[1:] if not word.isdecimal()]
    if not rest:
        return Label("eeg", site)
    if len(rest) == 1 and (second := _spellings().get(rest[0])):
        return Label("eeg", site, second)
    if all(_REFERENCE.fullmatch(word) or word == "eeg" for word in rest):
        return Label("eeg", site)
    return Label()


def parse_labels(labels: Sequence[str]) -> list[Label]:
    """Read the labels of a recording's EEG channels, each in the light of the rest.

    ``second`` is kept only for bipolar derivations, and no label has a site unless
    most of the EEG labels name the scalp, or some of them make a cap.
    """
    parsed = [parse_label(label) for label in labels]
    words = [_words(label) for label in labels]
    rows = _rows(words)
    on_scalp, in_shaft = list(parsed), [False] * len(parsed)
    for k, (label, parts) in enumerate(zip(parsed, words, strict=True)):
        row = match[1] if parts and (match := _NUMBERED.fullmatch(parts[0])) else ""
        shaft = _is_shaft(row, rows[row])
        if shaft and row in _ALSO_SHAFTS:
            label = parsed[k] = on_scalp[k] = Label()
        if label.kind != "eeg" or not parts:
            continue
        # T1 and T2 are often added to the old names T3 to T6.
        in_shaft[k] = (
            shaft and row != "bip" and not (row == "t" and max(rows[row]) <= 6)
        )
        spare: object = _SPARE.fullmatch(parts[0]) and not shaft
        spare = spare or _UNUSED.fullmatch(parts[0]) or _is_bare(parts, words)
        if parts[0] in ("e1", "e2") and rows["e"] <= {1, 2}:
            on_scalp[k] = Label("eog")  # the AASM's names for the eye leads
        elif spare or (label.site in EARS and label.second in EARS):
            on_scalp[k] = Label("misc")
        elif label.site and _leaves_scalp(row, rows[row]):
            on_scalp[k] = Label()
    eeg = [label for label in on_scalp if label.kind == "eeg"]
    known = sum(label.site is not None for label in eeg)
    if 2 * known <= len(eeg) or 2 * sum(in_shaft) > len(eeg):
        on_scalp = [
            Label() if own and x.kind == "eeg" else x
            for x, own in zip(on_scalp, in_shaft, strict=True)
        ]
        if not _is_cap(on_scalp):
            return [Label(label.kind) for label in parsed]
    shared = _shared_references(eeg)
    return [
        label._replace(second=None) if label.second in shared else label
        for label in on_scalp
    ]


def _is_bare(parts: list[str], words: list[list[str]]) -> bool:
    """Tell a sleep recorder's chin leads, "1", "2" and "F", from a numbered cap."""
    if not all(map(_BARE.fullmatch, parts)):
        return False
    bare = {word for own in words if all(map(_BARE.fullmatch, own)) for word in own}
    return len(bare) <= 4 and any(own[:1] == ["e1"] or "eog" in own for own in words)


def _is_cap(labels: list[Label]) -> bool:
    """Tell whether at least three rows of the scalp have a site on each side."""
    sites = [x.site.lower() for x in labels if x.site and x.site not in EARS]
    numbered = {(m[1], int(m[2])) for site in sites if (m := _NUMBERED.fullmatch(site))}
    return len({row for row, n in numbered if n % 2 and (row, n + 1) in numbered}) >= 3


def n_caps(names: Sequence[str]) -> int:
    """Return how many times most of some labels occur, told apart by a number."""
    copies = defaultdict(set)
    for name in names:
        if len(words := _words(name)) > 1 and words[-1].isdecimal():
            copies[tuple(words[:-1])].add(words[-1])
    repeated = [len(each) for each in copies.values() if len(each) > 1]
    return max(repeated) if len(repeated) > 1 and 2 * sum(repeated) > len(names) else 1


def _rows(words: list[list[str]]) -> dict[str, set[int]]:
    """Collect the numbers that follow each row's letters; the midline is 0."""
    rows = defaultdict(set)
    for parts in words:
        for word in parts[:2]:
            if match := _NUMBERED.fullmatch(re.sub("z$", "0", word)):
                rows[match[1]].add(int(match[2]))
    return rows


def _is_shaft(row: str, numbers: set[int]) -> bool:
    """Tell contacts counted from the tip from a cap's row, which has a midline."""
    if row == "x":  # clinical amplifiers have up to seven spare inputs
        return len(numbers) > 7
    return 0 not in numbers and {2, 3, 4} <= numbers and bool({1, 5} & numbers)


def _leaves_scalp(row: str, numbers: set[int]) -> bool:
    """Tell whether a row counts on past the numbers that it has on the scalp."""
    return 0 not in numbers and any(
        f"{row}{n}" not in _spellings() and {n - 1, n - 2} <= numbers
        for n in numbers
        if n > 2
    )


def _shared_references(labels: list[Label]) -> set[str]:
    """Return the second electrodes that are references, not links of a chain."""
    partners = defaultdict(set)
    for label in labels:
        if label.second and label.second not in EARS:
            partners[label.second].add(label.site)
    # In a chain, an electrode has at most four neighbours.
    least = 2 if len(partners) == 1 else 5
    return {*EARS, *(site for site, found in partners.items() if len(found) >= least)}
