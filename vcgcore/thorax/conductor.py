"""A volume conductor as a network of resistors on a rectilinear grid (Hyttinen, section 4.3).

Lengths are in millimetres, conductivities in S/mm, currents in amperes and potentials in volts.
"""

import itertools
from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator, aslinearoperator, cg

from vcgcore.arrays import Floats

Conductivity = Callable[[Floats], Floats]  # at points (..., 3); zero in air

_TOLERANCE = 1e-7
_MOST_STEPS = 20_000  # multigrid takes some ten, and the diagonal alone some hundreds


def graded_edges(
    span_mm: tuple[float, float], fine_mm: tuple[float, float], step_mm: float
) -> Floats:
    """Cell edges that cover `span_mm`: `step_mm` apart within `fine_mm`, twice that outside."""
    fine = np.arange(fine_mm[0], fine_mm[1] + step_mm, step_mm)
    coarse_mm = 2 * step_mm
    before = np.arange(fine[0], span_mm[0] - coarse_mm, -coarse_mm)[:0:-1]
    after = np.arange(fine[-1], span_mm[1] + coarse_mm, coarse_mm)[1:]
    return np.concatenate([before, fine, after])


class Conductor:
    """One node in the middle of each cell that holds tissue. No current leaves the surface."""

    def __init__(self, edges_mm: list[Floats], conductivity: Conductivity) -> None:
        self._centres_mm = [(edges[1:] + edges[:-1]) / 2 for edges in edges_mm]
        self._step_mm = min(float(np.diff(edges).min()) for edges in edges_mm)
        links = _links(edges_mm, conductivity)
        _, part = connected_components(links, directed=False)
        in_body = part == np.bincount(part).argmax()
        links = links[in_body][:, in_body]
        self.n_nodes = int(in_body.sum())
        node = np.where(in_body, np.cumsum(in_body) - 1, -1)
        self._node = node.reshape([len(centres) for centres in self._centres_mm])
        # One node leaks to earth, which fixes the level; balanced sources send nothing through it.
        diagonal = links.sum(axis=1)
        diagonal[self.n_nodes // 2] *= 2
        matrix = sparse.csr_matrix(sparse.diags_array(diagonal) - links)
        matrix.indices, matrix.indptr = matrix.indices.astype("i4"), matrix.indptr.astype("i4")
        self._matrix, self._preconditioner = matrix, _preconditioner(matrix)

    def solve(self, currents_a: Floats) -> Floats:
        """The potential of every node, for currents into the nodes that sum to zero."""
        potentials, failed = cg(
            self._matrix, currents_a, rtol=_TOLERANCE, maxiter=_MOST_STEPS, M=self._preconditioner
        )
        if failed:
            raise ArithmeticError("the volume conductor's equations did not converge")
        return np.asarray(potentials)

    def probes(self, points_mm: Floats) -> sparse.csr_array:
        """(points, nodes). A row reads the potential at its point, or feeds 1 A into it."""
        lower, beyond = [], []
        for centres, position in zip(self._centres_mm, points_mm.T, strict=True):
            index = np.interp(position, centres, np.arange(len(centres)))
            lower.append(np.minimum(index.astype(int), len(centres) - 2))
            beyond.append(index - lower[-1])
        corners = np.array(list(itertools.product((0, 1), repeat=3)))[:, :, None]
        nodes = self._node[tuple((np.array(lower) + corners).swapaxes(0, 1))]
        weights = np.where(corners, beyond, 1 - np.array(beyond)).prod(axis=1) * (nodes >= 0)
        if not weights.any(axis=0).all():
            raise ValueError("a point lies outside the conductor")
        weights /= weights.sum(axis=0)
        rows = np.broadcast_to(np.arange(len(points_mm)), nodes.shape)
        entries = weights.ravel(), (rows.ravel(), np.maximum(nodes, 0).ravel())
        return sparse.csr_array(entries, shape=(len(points_mm), self.n_nodes))

    def dipoles(self, points_mm: Floats, axes: Floats) -> sparse.csr_array:
        """(points x 3, nodes). A row is a dipole of 1 A mm along one of the three `axes`.

        Applied to the potentials of an energised lead, it reads that lead's lead vector.
        """
        ahead, behind = (
            self.probes((points_mm[:, None] + sign * self._step_mm / 2 * axes).reshape(-1, 3))
            for sign in (1, -1)
        )
        return sparse.csr_array((ahead - behind) / self._step_mm)


def _preconditioner(matrix: sparse.csr_matrix) -> LinearOperator:
    """Algebraic multigrid with the `thorax` extra; else the diagonal, which is slower."""
    try:
        import pyamg
    except ImportError:
        return aslinearoperator(sparse.diags_array(1 / matrix.diagonal()))
    multigrid = pyamg.ruge_stuben_solver(
        matrix,
        presmoother=("gauss_seidel", {"sweep": "forward"}),
        postsmoother=("gauss_seidel", {"sweep": "backward"}),
        max_coarse=200,
    )
    preconditioner: LinearOperator = multigrid.aspreconditioner()
    return preconditioner


def _links(edges_mm: list[Floats], conductivity: Conductivity) -> sparse.csr_array:
    """The conductance between neighbouring cells.

    Each cell is sampled in its eight octants, so a link is four parallel strands of two resistors.
    That rounds off the staircase, and lets an organ move by less than a cell.
    """
    widths = [np.repeat(np.diff(edges) / 2, 2) for edges in edges_mm]
    middles = [e[0] + np.cumsum(w) - w / 2 for e, w in zip(edges_mm, widths, strict=True)]
    sigma = conductivity(np.stack(np.meshgrid(*middles, indexing="ij"), axis=-1))
    volume = np.einsum("i,j,k->ijk", *widths)
    cell = np.arange(sigma.size // 8).reshape([n // 2 for n in sigma.shape])
    links = sparse.csr_array((cell.size, cell.size))
    for axis, width in enumerate(widths):
        with np.errstate(divide="ignore"):
            ohms = width[:, None, None] ** 2 / np.moveaxis(sigma * volume, axis, 0)
        strands = 1 / (ohms[1:-1:2] + ohms[2::2])
        along = np.moveaxis(cell, axis, 0)
        siemens = strands.reshape(-1, along.shape[1], 2, along.shape[2], 2).sum(axis=(2, 4))
        joined = siemens > 0
        entries = siemens[joined], (along[:-1][joined], along[1:][joined])
        links = links + sparse.csr_array(entries, shape=links.shape)
    return sparse.csr_array(links + links.T)
