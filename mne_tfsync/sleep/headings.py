"""What the headings of a hypnogram's columns mean."""

import re
import unicodedata

# The first pattern that a heading holds gives its role. Exports are translated.
_ROLES = {
    "duration": r"\bdur|length|dauer",
    "end": r"\b(end|stop|offset|fin\b)",
    "onset": r"onset|start|begin|time|elapsed|clock|latency|debut|heure|zeit"
    r"|^(t|sec\w*|min\w*|hours?)\b",
    "stage": r"stag|stad|hypno|descr|annot|label|scor|event|state|trial type"
    r"|evenement|ereignis",
    "epoch": r"epoch|page|epoque",
}
_UNITS = {r"ms|msec|millisec\w*": 1e-3, r"min\w*": 60.0, r"h|hrs?|hours?": 3600.0}


def plain(heading: str) -> str:
    """Return a heading in lower case, without accents or underscores."""
    letters = unicodedata.normalize("NFD", heading.lower().replace("_", " "))
    return "".join(c for c in letters if not unicodedata.combining(c)).strip("# ")


def role_of(heading: str) -> str | None:
    """Return what a column holds, by its heading."""
    text = plain(heading)
    return next((key for key in _ROLES if re.search(_ROLES[key], text)), None)


def names_stages(heading: str) -> bool:
    """Tell a heading that means stages from one, like "event", that only may."""
    return role_of(heading) == "stage" and bool(
        re.search(r"stag|stad|hypno|scor(er|ing)", plain(heading))
    )


def names_onsets(heading: str) -> bool:
    """Tell a heading that means onsets from one, like "time", that may mean ends."""
    return bool(re.search(r"onset|start|begin|debut|latency", plain(heading)))


def unit_of(heading: str) -> float:
    """Return the seconds in the unit that a heading names."""
    text = plain(heading)
    if "sample" in text:
        raise ValueError(
            f"{heading!r} counts samples. Divide it by the sampling rate, and name it "
            "in seconds."
        )
    return next((_UNITS[key] for key in _UNITS if re.search(rf"\b({key})\b", text)), 1)
