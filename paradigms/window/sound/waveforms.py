"""Tones and sound files as samples."""

from typing import Any

from paradigms.errors import ProtocolError
from paradigms.script.scene import Sound

MAX_SOUND_S = 60.0
#: A tone fades in and out over this long, or it would click.
RAMP_S = 0.005


def waveform(sound: Sound, rate_hz: int) -> Any:
    """The sound as float32 of shape (n, 2), left and right, with at least one sample."""
    import numpy as np

    samples = _read_file(sound.file, rate_hz) if sound.file else _tone(sound, rate_hz)[:, None]
    stereo = np.zeros((max(len(samples), 1), 2), np.float32)
    stereo[: len(samples)] = samples.clip(-1, 1)
    return stereo


def _tone(sound: Sound, rate_hz: int) -> Any:
    import numpy as np

    if sound.frequency_hz >= rate_hz / 2:
        raise ProtocolError(
            f"A tone of {sound.frequency_hz:g} Hz would sound at another pitch, as the output "
            f"runs at {rate_hz} Hz. Keep it under {rate_hz / 2:g} Hz."
        )
    seconds = min(sound.seconds, MAX_SOUND_S)
    times_s = np.arange(round(seconds * rate_hz)) / rate_hz
    tone = np.sin(2 * np.pi * sound.frequency_hz * times_s)
    ramps = np.clip(np.minimum(times_s, seconds - times_s) / RAMP_S, 0, 1)
    return ramps * (0.25 * np.sign(tone) if sound.harsh else 0.5 * tone)


def _read_file(file: str, rate_hz: int) -> Any:
    """Stereo stays stereo, since a cue may be meant for one ear. More channels are mixed."""
    import numpy as np
    import soundfile
    from scipy.signal import resample_poly

    try:
        if soundfile.info(file).duration > MAX_SOUND_S:
            raise ProtocolError(f"{file} lasts more than {MAX_SOUND_S:.0f} s. Shorten it.")
        samples, own_rate_hz = soundfile.read(file, always_2d=True)
    except soundfile.SoundFileError as error:
        raise ProtocolError(f"Cannot play {file}: {error} Save it as a WAV file.") from error
    if not (len(samples) and np.isfinite(samples).all()):
        raise ProtocolError(f"Cannot play {file}: it is empty or damaged. Save it again.")
    if samples.shape[1] > 2:
        samples = samples.mean(axis=1, keepdims=True)
    return resample_poly(samples, rate_hz, own_rate_hz)
