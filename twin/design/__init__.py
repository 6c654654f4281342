"""Design studies for MLS antennas, after Shelton and Hsiao, NRL Memorandum Report 4305 (1980).

Each takes keywords only, and raises `ParameterError` if they have no solution.
"""

from twin.design.all_round import polygon_against_ring
from twin.design.hexagon import hexagonal_wiring
from twin.design.lenses import air_lens, fisheye_lens, rotman_lens
from twin.design.smoother import smoother_response
from twin.design.steering import steering_sequence
from twin.design.thinning import thinned_sidelobes
from twin.parameters import ParameterError

__all__ = [
    "ParameterError",
    "air_lens",
    "fisheye_lens",
    "hexagonal_wiring",
    "polygon_against_ring",
    "rotman_lens",
    "smoother_response",
    "steering_sequence",
    "thinned_sidelobes",
]
