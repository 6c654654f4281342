"""The horizontal far field of a two-course range, after Kohler (1945).

Keying reverses both side loops, which gives a right and a left lobe; the course is where they are
equal. Azimuth is clockwise from the design course, and fields are relative to one side loop's.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np
from scipy.special import j0

from twin.arrays import ComplexArray, RealArray
from twin.station.two_course import Imbalance, RangeAntenna

_FRONT_DEG = np.arange(-9000, 9001) / 100
_NUDGE_DEG = 1e-3
_CLEARANCE_FROM_DEG = 10.0
_FAINTEST = 1e-9


BALANCED = Imbalance()


@dataclass(frozen=True)
class Course:
    """`clearance_db` is the least difference of the lobes, 10° or more from the course."""

    shift_deg: float
    field: float
    sharpness_db_per_deg: float
    clearance_db: float


def lobes(
    antenna: RangeAntenna, azimuths_deg: RealArray, imbalance: Imbalance = BALANCED
) -> tuple[RealArray, RealArray]:
    """Right and left. Balanced, they are |κ ± 2 sin u + 2p cos u exp(jδ)|, u being β sin a."""
    steady, keyed = _fields(antenna, azimuths_deg, imbalance)
    return (1 + imbalance.keying_percent / 100) * np.abs(steady + keyed), np.abs(steady - keyed)


def difference_db(
    antenna: RangeAntenna, azimuths_deg: RealArray, imbalance: Imbalance = BALANCED
) -> RealArray:
    """The right lobe over the left."""
    right, left = np.maximum(lobes(antenna, azimuths_deg, imbalance), _FAINTEST)
    return np.asarray(20 * np.log10(right / left))


def rms_field(antenna: RangeAntenna) -> float:
    """Of one lobe, round the horizon: Kohler's equation 9."""
    ratio, parasitic = antenna.current_ratio, antenna.parasitic_ratio
    spacing_rad = math.radians(antenna.spacing_deg)
    power = ratio**2 + 2 * (1 + parasitic**2) - 2 * (1 - parasitic**2) * j0(2 * spacing_rad)
    in_phase = parasitic * math.cos(math.radians(antenna.parasitic_phase_deg))
    return math.sqrt(power + 4 * ratio * in_phase * j0(spacing_rad))


def equal_power_scale(antenna: RangeAntenna) -> float:
    """Kohler's m: it brings the power in the horizontal plane to that of his reference."""
    return rms_field(RangeAntenna()) / rms_field(antenna)


def course(antenna: RangeAntenna, imbalance: Imbalance = BALANCED) -> Course | None:
    """The crossing nearest the design course with the right lobe on its right; None if none."""
    differences_db = difference_db(antenna, _FRONT_DEG, imbalance)
    rises = np.flatnonzero((differences_db[:-1] <= 0) & (differences_db[1:] > _FAINTEST))
    if not len(rises):
        return None
    pair = rises[np.abs(_FRONT_DEG[rises]).argmin()] + np.arange(2)
    shift_deg = round(float(np.interp(0, differences_db[pair], _FRONT_DEG[pair])), 9) + 0.0
    around_deg = shift_deg + np.array([-_NUDGE_DEG, 0, _NUDGE_DEG])
    before_db, _, after_db = difference_db(antenna, around_deg, imbalance)
    aside_deg = _FRONT_DEG - shift_deg
    margins_db = (np.sign(aside_deg) * differences_db)[np.abs(aside_deg) >= _CLEARANCE_FROM_DEG]
    return Course(
        shift_deg,
        float(lobes(antenna, around_deg, imbalance)[0][1]),
        float(after_db - before_db) / (2 * _NUDGE_DEG),
        float(margins_db.min()),
    )


def proportional_deg(antenna: RangeAntenna) -> float:
    """How far from the course the difference keeps growing, and so tells the angle."""
    outwards_deg = _FRONT_DEG[_FRONT_DEG >= 0]
    rising = np.diff(difference_db(antenna, outwards_deg)) > 0
    return float(outwards_deg[np.append(rising, False).argmin()])


def indicated_deg(
    antenna: RangeAntenna, azimuths_deg: RealArray, imbalance: Imbalance = BALANCED
) -> RealArray:
    """What a receiver shows that was calibrated on the balanced pattern; it pins at full scale."""
    scale_deg = _FRONT_DEG[np.abs(_FRONT_DEG) <= proportional_deg(antenna)]
    heard_db = difference_db(antenna, azimuths_deg, imbalance)
    return np.asarray(np.interp(heard_db, difference_db(antenna, scale_deg), scale_deg))


def phase_imbalance_deg(antenna: RangeAntenna, shift_deg: float) -> float:
    """The right loop's lead that would by itself shift the course so."""
    return -2 * antenna.spacing_deg * math.sin(math.radians(shift_deg))


def keying_imbalance_percent(antenna: RangeAntenna, shift_deg: float) -> float:
    """The right lobe's extra current that would by itself shift the course so."""
    return 100 * (10 ** (-float(difference_db(antenna, np.array(shift_deg))) / 20) - 1)


def _fields(
    antenna: RangeAntenna, azimuths_deg: RealArray, imbalance: Imbalance
) -> tuple[ComplexArray, ComplexArray]:
    lead = np.exp(1j * math.radians(antenna.spacing_deg) * np.sin(np.radians(azimuths_deg)))
    parasitic = cmath.rect(antenna.parasitic_ratio, math.radians(antenna.parasitic_phase_deg))
    right = cmath.rect(1 + imbalance.current_percent / 100, math.radians(imbalance.phase_deg))
    # The centre loop induces the parasitic currents, so they follow it.
    centre = cmath.rect(
        1 + imbalance.centre_percent / 100, math.radians(imbalance.centre_phase_deg)
    )
    steady = centre * (antenna.current_ratio + 2 * parasitic * lead.real)
    return steady, -1j * (right * lead - lead.conj())
