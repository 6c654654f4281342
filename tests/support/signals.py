"""Synthetic VOR signals, from the definition of the signal."""

import numpy as np

MORSE = {
    "T": "-",
    "R": ".-.",
    "C": "-.-.",
    "V": "...-",
    "I": "..",
    "L": ".-..",
    "E": ".",
    "S": "...",
}


def vor_audio(
    bearing_deg, duration_s=1.0, rate_hz=48_000, *, carrier=1.0, am30=0.3, subcarrier=0.3,
    index=16.0, tone_hz=30.0, subcarrier_hz=9960.0, phase_rad=0.7, ident="", ident_at_s=1.5,
    dot_s=0.12,
):  # fmt: skip
    """The AM tone lags the subcarrier's frequency by the bearing."""
    time_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    tone_rad = 2 * np.pi * tone_hz * time_s + phase_rad
    audio = carrier + am30 * np.cos(tone_rad - np.radians(bearing_deg))
    audio += subcarrier * np.cos(2 * np.pi * subcarrier_hz * time_s + index * np.sin(tone_rad))
    at_s = ident_at_s
    for letter in ident:
        for sign in MORSE[letter]:
            mark_s = dot_s * (3 if sign == "-" else 1)
            keyed = (at_s <= time_s) & (time_s < at_s + mark_s)
            audio += 0.1 * keyed * np.sin(2 * np.pi * 1020 * time_s)
            at_s += mark_s + dot_s
        at_s += 2 * dot_s
    return audio


def as_iq(audio, rate_hz, offset_hz):
    return audio * np.exp(2j * np.pi * offset_hz * np.arange(len(audio)) / rate_hz + 0.4j)


def error_deg(angle_deg, expected_deg):
    return abs((angle_deg - expected_deg + 180) % 360 - 180)
