"""Sounds that are loaded ahead of time and start at a time set in advance."""

import contextlib
from typing import Any

from paradigms.errors import ProtocolError
from paradigms.script.scene import Sound
from paradigms.window.opening import quietly

MAX_SOUND_S = 60.0

# Arguments of PsychPortAudio.
_PLAYBACK, _MIXER, _LOW_LATENCY, _AT_ONCE = 1, 8, 1, 2


class Speaker:
    """The default output, through Psychtoolbox: the one back end of PsychoPy's that schedules."""

    def __init__(self) -> None:
        self._tracks: dict[Sound, float] = {}
        with quietly():
            try:
                self.backend = self._open()
            except Exception as error:  # Psychtoolbox raises nothing narrower.
                self.close()
                reason = str(error).strip().removeprefix("PTB-ERROR: ").split("! ")[0].rstrip(".")
                raise ProtocolError(f"No sound can be played ({reason}).") from error

    def load(self, sound: Sound) -> None:
        if sound not in self._tracks:
            stereo = waveform(sound, self._rate_hz)[:, None].repeat(2, axis=1)
            self._tracks[sound] = self._audio("OpenSlave", self._output, _PLAYBACK)
            self._audio("FillBuffer", self._tracks[sound], stereo)

    def play(self, sound: Sound, *, in_s: float) -> None:
        start_s = self._now() + in_s
        self.load(sound)
        if self._audio("GetStatus", self._tracks[sound])["Active"]:
            self._audio("Stop", self._tracks[sound], _AT_ONCE)
        self._audio("Start", self._tracks[sound], 1, start_s)

    def close(self) -> None:
        self._tracks.clear()
        with quietly(), contextlib.suppress(Exception):  # It may never have opened.
            self._audio("Close")

    def _open(self) -> str:
        """One output that runs throughout, into which each sound's own track is mixed."""
        from psychtoolbox import GetSecs, PsychPortAudio

        self._audio, self._now = PsychPortAudio, GetSecs
        self._audio("Verbosity", 0)
        self._output = self._audio("Open", [], _PLAYBACK + _MIXER, _LOW_LATENCY, [], 2)
        self._audio("Start", self._output, 0, 0, 1)
        status = self._audio("GetStatus", self._output)
        index, self._rate_hz = status["OutDeviceIndex"], round(status["SampleRate"])
        device = next(each for each in self._audio("GetDevices") if each["DeviceIndex"] == index)
        return f"Psychtoolbox, {device['HostAudioAPIName']}, {device['DeviceName']}"


def waveform(sound: Sound, rate_hz: int) -> Any:
    """The sound as mono float32 samples."""
    import numpy as np

    if sound.file:
        return _read_wav(sound.file, rate_hz).astype(np.float32)
    times_s = np.arange(round(min(sound.seconds, MAX_SOUND_S) * rate_hz)) / rate_hz
    tone = np.sin(2 * np.pi * sound.frequency_hz * times_s)
    ramps = np.clip(np.minimum(times_s, sound.seconds - times_s) / 0.005, 0, 1)  # No clicks.
    return (ramps * (0.25 * np.sign(tone) if sound.harsh else 0.5 * tone)).astype(np.float32)


def _read_wav(file: str, rate_hz: int) -> Any:
    import soundfile
    from scipy.signal import resample_poly

    try:
        if soundfile.info(file).duration > MAX_SOUND_S:
            raise ProtocolError(f"{file} lasts more than {MAX_SOUND_S:.0f} s. Shorten it.")
        samples, own_rate_hz = soundfile.read(file, always_2d=True)
    except soundfile.SoundFileError as error:
        raise ProtocolError(f"Cannot play {file}: {error} Save it as a WAV file.") from error
    return resample_poly(samples.mean(axis=1), rate_hz, own_rate_hz)
