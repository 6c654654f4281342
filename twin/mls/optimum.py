"""Optimum steering: always step the shifter that adds the least error energy.

From Shelton and Hsiao, NRL Memorandum Report 4305, Appendix G. It works on half the array, in
units of element spacings and shifter steps; the other half mirrors it.
"""

from dataclasses import dataclass

import numpy as np

from twin.arrays import IntArray, RealArray

_TIE = 1e-12


@dataclass(frozen=True)
class Recipe:
    """One cycle. `slopes` has the phase slope before the first step, and after each."""

    elements: IntArray
    slopes: RealArray
    energy_steps: RealArray

    def steps_for(self, slopes: RealArray) -> IntArray:
        """How many steps, from the start and over any number of cycles, come nearest each slope."""
        period = self.slopes[-1] - self.slopes[0]
        cycles, within = np.divmod(slopes - self.slopes[0], period)
        halfway = (self.slopes[1:] + self.slopes[:-1]) / 2 - self.slopes[0]
        return np.asarray(
            cycles.astype(int) * len(self.elements) + np.searchsorted(halfway, within)
        )

    def phases(self, steps: IntArray) -> IntArray:
        """How often each element has stepped by then: a row for each entry of `steps`."""
        taken = np.zeros((len(self.elements) + 1, self.elements.max() + 1), np.int32)
        taken[np.arange(1, len(taken)), self.elements] = 1
        taken = taken.cumsum(axis=0)
        cycles, within = np.divmod(steps, len(self.elements))
        return np.asarray(taken[within] + cycles[:, None] * taken[-1])


def optimum_recipe(places: RealArray, powers: RealArray, start: RealArray | None = None) -> Recipe:
    """`places` rise outwards: 1, 2, … for an odd array and ½, 1½, … for an even one."""
    phases = np.zeros(len(places)) if start is None else start.astype(float)
    left = np.round(places / places[0]).astype(int)
    moment = powers @ places**2
    elements, slopes, energy_steps = [], [powers * places @ phases / moment], []
    while left.any():
        costs = powers * (2 * (phases - slopes[-1] * places) + 1 - powers * places**2 / moment)
        # An element that has done its share waits, so that the cycle always closes.
        costs[left == 0] = np.inf
        element = np.flatnonzero(costs <= costs.min() + _TIE)[-1]  # Ties go outwards.
        phases[element] += 1
        left[element] -= 1
        elements.append(element)
        slopes.append(slopes[-1] + powers[element] * places[element] / moment)
        energy_steps.append(costs[element])
    return Recipe(np.array(elements), np.array(slopes), np.array(energy_steps))
