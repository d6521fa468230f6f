"""Which channels are EEG, and in what unit: one rule for live streams and for files."""

import re

COUNTER = re.compile(r"(packet|sample)?[\s_]*(count(er)?|index|number)", re.I)
_TRIGGER = re.compile(
    r"(device|ste)?trig(ger)?(s|stream|in)?\s*\d*|status|markers?|events?|sti(m|\s*\d+)?", re.I
)
_EYE = re.compile(r".*eog.*|[hv]eo[lrud]?|eye.*|[ls]o[12]|io[12]|loc|roc", re.I)
_NOT_EEG = re.compile(
    r"(ecg|ekg|trig|status|sti\b|stim|marker|event|acc|gyr|aux|aib|ana|jazz|packet|count|sample"
    r"|time|resp|gsr|eda|temp|plet|ppg|erg|batt|photo|imp|valid|ex\s?g?\s?\d).*|.*(-z|impedance)",
    re.I,
)
_UNITS = {"v": "V", "volt": "V", "mv": "mV", "millivolt": "mV", "nv": "nV", "nanovolt": "nV"}
_UNITS |= dict.fromkeys(("uv", "μv", "microvolt"), "uV")
# MNE-LSL gives the power of ten.
_UNITS |= {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}


def is_trigger(label: str, declared: str) -> bool:
    return bool(_TRIGGER.fullmatch(label) or _TRIGGER.fullmatch(declared))


def kind_of(label: str, declared: str) -> str | None:
    """One of "eeg", "eog" and "emg", or None for a channel that must not reach a decoder.

    The name decides first, as many programs and formats call every channel EEG.
    """
    label, declared = label.strip(), declared.lower()
    if is_trigger(label, declared):
        return None
    if declared == "eog" or _EYE.fullmatch(label):
        return "eog"
    if declared == "emg" or "emg" in label.lower():
        return "emg"
    is_other = _NOT_EEG.fullmatch(label) or COUNTER.fullmatch(label)
    return "eeg" if declared in ("eeg", "") and not is_other else None


def unit_of(text: str) -> str | None:
    """One of "V", "mV", "uV" and "nV", however it is spelt."""
    return _UNITS.get(text.strip().casefold().removesuffix("s"))
