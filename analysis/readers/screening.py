"""Judging a recording's channels by their signal, with the user's word above it."""

from collections.abc import Mapping

from analysis.readers.channels import named
from analysis.readers.options import ReadOptions
from analysis.recording import Recording
from decoder.errors import some
from hardware.devices.channel_signals import not_eeg, stretches


def screen_channels(recording: Recording, options: ReadOptions, *, has_rig: bool) -> None:
    """Fill in `recording.not_eeg`. A model that is already trained keeps those that it needs."""
    eeg = recording.eeg
    if eeg is None or not len(eeg.times) or not eeg.rate_hz:
        return
    n_epoch = 0
    if recording.epoch_span_s:
        n_epoch = len(eeg.times) // recording.streams[0].details["n_epochs"]
    values = stretches(eeg.volts, len(eeg.times), eeg.rate_hz, n_epoch=n_epoch)
    found = not_eeg(values, eeg.labels, eeg.kinds)
    ignored = [eeg.labels[at] for at in named(eeg.labels, options.ignore + options.trigger)]
    insisted = {*eeg.kept, *(eeg.labels[at] for at in named(eeg.labels, options.needed))}
    kept = {name: why for name, why in found.items() if name in insisted - {*ignored}}
    recording.not_eeg = {n: why for n, why in found.items() if n not in (*insisted, *ignored)}
    if recording.not_eeg:
        first = next(iter(recording.not_eeg))
        fix = "list it as eeg.keep in the rig file, or " * has_rig + f"pass --read keep={first}"
        recording.notes.append(
            f"Not EEG by its signal, and not decoded: {_listed(recording.not_eeg)}. If one is an "
            f"electrode after all, {fix}."
        )
    if kept:
        who = "the model was trained on it" if options.needed else "it was asked for"
        recording.notes.append(f"Not EEG by its signal, yet decoded as {who}: {_listed(kept)}.")
    if ignored:
        recording.not_eeg |= dict.fromkeys(ignored, "ignored")
        recording.notes.append(f"Not decoded, as asked: {some(ignored, 24)}.")


def _listed(reasons: Mapping[str, str]) -> str:
    return some([f"{name} ({why})" for name, why in reasons.items()], 24)
