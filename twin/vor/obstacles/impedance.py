"""Galerkin's impedance matrix for thin wires with piecewise-sinusoidal currents.

Entries are in units of jkη/4π, so that a current of 1 radiates exp(-jkR)/R against its own field.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import toeplitz

from twin.arrays import ComplexArray, IntArray, RealArray
from twin.vor.ground import phasors
from twin.vor.obstacles.mesh import Mesh

_MIRROR = np.array([1.0, 1.0, -1.0])
_NEAR_LENGTHS = 2.2
_PAIRS_AT_ONCE = 2**17
_NEAR_AT_ONCE = 2**12
_SAME_STEP_M = 1e-7


def _gauss(count: int) -> tuple[RealArray, RealArray]:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


_PLAIN, _INNER = _gauss(2), _gauss(4)
# Crowded towards the ends, where a neighbour's potential is logarithmic.
_OUTER = (
    np.sin(np.pi / 2 * _gauss(10)[0]) ** 2,
    np.pi / 2 * np.sin(np.pi * _gauss(10)[0]) * _gauss(10)[1],
)


def _shapes(share: RealArray, size_rad: RealArray) -> tuple[RealArray, RealArray]:
    """Current, and its slope over k, for the halves that peak at a segment's start and end."""
    from_ends = np.stack([size_rad * (1 - share), size_rad * share], axis=-1)
    scale = 1 / np.sin(size_rad)[..., None]
    return np.sin(from_ends) * scale, np.cos(from_ends) * scale * [-1, 1]


@dataclass(frozen=True)
class Functions:
    """Some of a mesh's basis functions, sampled at two points on each of their segments."""

    mesh: Mesh
    k: float
    chosen: IntArray
    mirrored: bool = False

    @cached_property
    def segments(self) -> IntArray:
        return np.unique(self.mesh.half_segments[self.chosen])

    @cached_property
    def starts_m(self) -> RealArray:
        return self.mesh.starts_m[self.segments] * (_MIRROR if self.mirrored else 1)

    @cached_property
    def steps_m(self) -> RealArray:
        return self.mesh.steps_m[self.segments] * (_MIRROR if self.mirrored else 1)

    @cached_property
    def radii_m(self) -> RealArray:
        return self.mesh.radii_m[self.segments]

    @cached_property
    def lengths_m(self) -> RealArray:
        return np.asarray(np.linalg.norm(self.steps_m, axis=1))

    @cached_property
    def points_m(self) -> RealArray:
        return (self.starts_m[:, None] + _PLAIN[0][:, None] * self.steps_m[:, None]).reshape(-1, 3)

    @cached_property
    def directions(self) -> RealArray:
        return np.repeat(self.steps_m / self.lengths_m[:, None], 2, axis=0)

    @cached_property
    def halves(self) -> "sparse.csr_array[np.float64]":
        """Functions by the two ends of each segment."""
        columns = 2 * np.searchsorted(self.segments, self.mesh.half_segments[self.chosen])
        columns += self.mesh.half_ends[self.chosen]
        starts = np.arange(0, columns.size + 1, 2)
        shape = (len(self.chosen), 2 * len(self.segments))
        return sparse.csr_array(
            (self.mesh.half_signs[self.chosen].ravel(), columns.ravel(), starts), shape=shape
        )

    @cached_property
    def samples(self) -> "list[sparse.csr_array[np.float32]]":
        """Functions by points, with the points' weights: for the current, and for its slope."""
        segments, ends = np.divmod(self.halves.indices, 2)
        columns = (2 * segments[:, None] + np.arange(2)).ravel()
        weights = (self.halves.data * self.lengths_m[segments])[:, None] * _PLAIN[1]
        return [
            sparse.csr_array(
                (
                    (shape[segments, :, ends] * weights).astype(np.float32).ravel(),
                    columns,
                    2 * self.halves.indptr,
                ),
                shape=self.halves.shape,
            )
            for shape in _shapes(_PLAIN[0], self.k * self.lengths_m[:, None])
        ]


def impedance_matrix(mesh: Mesh, k: float, *, has_ground: bool) -> ComplexArray:
    """Symmetric, in single precision. The ground is perfect here."""
    size = len(mesh.half_signs)
    matrix, everything = np.zeros((size, size), np.complex64), np.arange(size)
    for mirrored in (False, True)[: 1 + has_ground]:
        sign = -1 if mirrored else 1
        _add_runs(matrix, mesh, k, mirrored, sign)
        start = mesh.runs[-1].stop if mesh.runs else 0
        _add_lower(matrix, mesh, k, everything[start:], everything[:start], mirrored, sign)
    for start in range(0, size, 256):  # In place, for memory's sake.
        stop = min(start + 256, size)
        corner = matrix[start:stop, start:stop]
        corner[:] = np.tril(corner) + np.tril(corner, -1).T
        matrix[start:stop, stop:] = matrix[stop:, start:stop].T
    return matrix


def _add_runs(matrix: ComplexArray, mesh: Mesh, k: float, mirrored: bool, sign: int) -> None:
    """Between parallel strands with equal steps, an entry depends only on the offset."""
    if not mesh.runs:
        return
    everything, firsts = np.arange(mesh.runs[-1].stop), np.array([run.start for run in mesh.runs])
    rows = sign * _block(Functions(mesh, k, firsts), Functions(mesh, k, everything, mirrored))
    steps_m = mesh.steps_m[mesh.half_segments[firsts, 0]]
    for n, run in enumerate(mesh.runs):
        apart_m = np.abs(steps_m[: n + 1] * (_MIRROR if mirrored else 1) - steps_m[n]).max(axis=1)
        alike = apart_m < _SAME_STEP_M
        for m in np.flatnonzero(alike).tolist():
            matrix[run, mesh.runs[m]] += toeplitz(rows[m, run], rows[n, mesh.runs[m]])
        if not alike.all():
            unlike = [everything[mesh.runs[m]] for m in np.flatnonzero(~alike[:n]).tolist()]
            earlier = np.concatenate([everything[:0], *unlike])
            _add_lower(
                matrix, mesh, k, everything[run], earlier, mirrored, sign, among_rows=not alike[n]
            )


def _add_lower(
    matrix: ComplexArray, mesh: Mesh, k: float, rows: IntArray, earlier: IntArray, mirrored: bool,
    sign: int, *, among_rows: bool = True,
) -> None:  # fmt: skip
    """Consecutive `rows` against `earlier` functions, and against each other up to the diagonal."""
    count = max(_PAIRS_AT_ONCE // max(len(earlier) + among_rows * len(rows), 1), 64)
    for start in range(0, len(rows), count):
        part = rows[start : start + count]
        columns = np.concatenate([earlier, rows[: (start + count) * among_rows]])
        block = _block(Functions(mesh, k, part), Functions(mesh, k, columns, mirrored))
        matrix[part[0] : part[-1] + 1, columns] += sign * block


def _block(ours: Functions, theirs: Functions) -> ComplexArray:
    """By two points a segment, and by careful integration where two segments are near."""
    origin_m = ours.points_m.mean(axis=0)
    here_m, there_m = ours.points_m - origin_m, theirs.points_m - origin_m
    squares = [
        (p**2).sum(axis=1) + np.repeat(f.radii_m, 2) ** 2 / 2
        for p, f in ((here_m, ours), (there_m, theirs))
    ]
    range_m = np.sqrt(
        np.maximum(squares[0][:, None] + squares[1] - 2 * here_m @ there_m.T, 1e-12)
    ).astype(np.float32)
    # Each segment's first point against the other's second: a distance that is alike both ways.
    apart_m = range_m[::2, 1::2] + range_m[1::2, ::2]
    near = np.nonzero(apart_m < _NEAR_LENGTHS * (ours.lengths_m[:, None] + theirs.lengths_m))
    green = phasors(np.float32(-ours.k) * range_m)
    green /= range_m
    green.reshape(len(ours.segments), 2, -1, 2)[near[0], :, near[1]] = 0
    aligned = green * (ours.directions.astype(np.float32) @ theirs.directions.T.astype(np.float32))
    currents, charges = (
        _times(theirs.samples[n], np.ascontiguousarray(_times(ours.samples[n], kernel).T))
        for n, kernel in enumerate((aligned, green))
    )
    block: ComplexArray = (currents - charges).T
    if len(near[0]):
        cuts = range(_NEAR_AT_ONCE, len(near[0]), _NEAR_AT_ONCE)
        pairs = zip(np.split(near[0], cuts), np.split(near[1], cuts), strict=True)
        values = np.concatenate([_near_pairs(ours, theirs, *pair) for pair in pairs])
        rows, columns = np.broadcast_arrays(
            2 * near[0][:, None, None] + [[0], [1]], 2 * near[1][:, None, None] + [0, 1]
        )
        local = sparse.csr_array(
            (values.ravel(), (rows.ravel(), columns.ravel())), shape=green.shape
        )
        extra = sparse.coo_array(ours.halves @ local @ theirs.halves.T)
        block[extra.row, extra.col] += extra.data
    return block


def _times(real: "sparse.csr_array[np.float32]", dense: ComplexArray) -> ComplexArray:
    return np.asarray(real @ dense.view(np.float32)).view(np.complex64)


def _near_pairs(
    ours: Functions, theirs: Functions, mine: IntArray, other: IntArray
) -> ComplexArray:
    """By pair, our end and their end. The inner integral's 1/R part is done in closed form."""
    k, length_m = ours.k, theirs.lengths_m[other][:, None]
    axis = theirs.steps_m[other] / length_m
    offsets_m = (ours.starts_m[mine] - theirs.starts_m[other])[:, None] + _OUTER[0][
        :, None
    ] * ours.steps_m[mine][:, None]
    along_m = np.vecdot(offsets_m, axis[:, None])
    thickness = (ours.radii_m[mine] ** 2 + theirs.radii_m[other] ** 2)[:, None] / 2
    aside_m = np.sqrt(np.maximum(np.vecdot(offsets_m, offsets_m) - along_m**2, 0) + thickness)

    beyond_m = _INNER[0] * length_m[:, :, None] - along_m[:, :, None]
    range_m = np.hypot(beyond_m, aside_m[:, :, None])
    weights = _INNER[1] * length_m[:, :, None] / range_m
    # What the four points miss of the integrals of 1/R and of distance over R.
    level = (
        np.arcsinh((length_m - along_m) / aside_m)
        + np.arcsinh(along_m / aside_m)
        - weights.sum(axis=2)
    )
    tilt = (
        np.hypot(length_m - along_m, aside_m)
        - np.hypot(along_m, aside_m)
        - np.vecdot(weights, beyond_m)
    )
    waves = phasors(-k * range_m) * weights
    inner, slopes = _shapes(_INNER[0], k * length_m)
    here, here_slopes = _shapes(along_m / length_m, k * length_m + 0 * along_m)
    currents = waves @ inner + here * level[..., None] + k * here_slopes * tilt[..., None]
    charges = waves @ slopes + here_slopes * level[..., None] - k * here * tilt[..., None]

    own_m = ours.lengths_m[mine][:, None]
    outer, outer_slopes = (
        shape.swapaxes(1, 2) * _OUTER[1] * own_m[:, None] for shape in _shapes(_OUTER[0], k * own_m)
    )
    alignment = np.vecdot(ours.steps_m[mine] / own_m, axis)[:, None, None]
    return np.asarray(alignment * (outer @ currents) - outer_slopes @ charges)
