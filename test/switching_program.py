"""A mixed-integer program with a convex cost, solved by HiGHS. Squares become tangent cuts.

An affine quantity is a row, as in `natural_program`: its constant, then its slopes. Here the
slopes come with the indices of the unknowns that they multiply. The work is bounded by counts and
never by time, so a result does not depend on the machine's load.
"""

import warnings

import numpy as np
from natural_program import NoOptimumError
from scipy import optimize, sparse

GAP, NODES = 2e-3, 10  # the search ends at either
TANGENTS = 1.4 ** -np.arange(16.0)  # where a square is cut at first, as parts of its largest root
REFINEMENTS = 12
# SciPy hands these to HiGHS as they are. They save up to two thirds of the time.
_TUNING = {
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pool_soft_limit": 50,
    "threads": 1,
}


class MixedProgram:
    """The unknowns, costs and limits of one step."""

    def __init__(self):
        self.constant, self._unknowns, self._prices = 0.0, np.zeros((0, 3)), np.zeros(0)
        self._entries, self._sides, self._count = [], [], 0
        self._roots, self._squares = np.zeros((2, 0), int)

    def add(self, count, low=0.0, high=np.inf, price=0.0, whole=False):
        """Add unknowns, and return their indices."""
        new = np.column_stack([np.broadcast_to(each, count) for each in (low, high, whole)])
        self._unknowns = np.vstack([self._unknowns, new])
        self._prices = np.append(self._prices, np.broadcast_to(price, count))
        return len(self._prices) - count + np.arange(count)

    def keep(self, terms, low=-np.inf, high=np.inf):
        """Keep `Σ matrix · z[indices]` between bounds, for pairs `(matrix, indices)`."""
        for matrix, indices in terms:
            rows, columns = np.nonzero(matrix)
            self._entries.append((matrix[rows, columns], self._count + rows, indices[columns]))
        count = len(terms[0][0])
        self._sides.append([np.broadcast_to(side, count) for side in (low, high)])
        self._count += count

    def charge(self, row, indices):
        """Add an affine cost."""
        self.constant += row[0]
        self._prices[indices] += row[1:]

    def charge_hinges(self, rows, indices):
        """Add each row's positive part to the cost."""
        excess = self.add(len(rows), price=1.0)
        self.keep([(rows[:, 1:], indices), (-np.eye(len(rows)), excess)], high=-rows[:, 0])

    def charge_squares(self, rows, indices):
        """Add each row's square to the cost. The unknowns in it must be bounded."""
        roots, squares = self.add(len(rows), -np.inf), self.add(len(rows), price=1.0)
        self.keep([(-rows[:, 1:], indices), (np.eye(len(rows)), roots)], rows[:, 0], rows[:, 0])
        self._roots, self._squares = np.r_[self._roots, roots], np.r_[self._squares, squares]
        ends = rows[:, 1:, None] * self._unknowns[indices, :2]
        for end in (ends.min(axis=2), ends.max(axis=2)):
            for part in TANGENTS:
                self._cut(roots, squares, part * (rows[:, 0] + end.sum(axis=1)))

    def _cut(self, roots, squares, at):
        self.keep([(np.diag(2 * at), roots), (-np.eye(len(at)), squares)], high=at**2)

    def solve(self, gap=GAP, nodes=NODES):
        """Return the best unknowns found, their cost, and a bound below which no cost lies."""
        low, high, whole = self._unknowns.T.copy()
        z, bound = self._search(low, high, whole, gap, nodes)
        fixed = whole > 0
        low[fixed] = high[fixed] = z[fixed].round()
        for _ in range(REFINEMENTS):  # the first pass also clears the search's tolerance
            z, least = self._search(low, high, 0 * whole, gap, nodes)
            bound = bound if fixed.any() else least
            missed = z[self._roots] ** 2 - z[self._squares]
            if missed.sum() <= 1e-6 * abs(least) + 1e-9:
                break
            loose = missed > 1e-3 * missed.max()
            self._cut(self._roots[loose], self._squares[loose], z[self._roots[loose]])
        return z, least + missed.sum(), bound

    def _search(self, low, high, whole, gap, nodes):
        values, rows, columns = map(np.concatenate, zip(*self._entries, strict=True))
        # One more unknown, fixed at 1, carries the constant: the gap is then of the whole cost.
        matrix = sparse.csc_matrix((values, (rows, columns)), (self._count, len(low) + 1))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            result = optimize.milp(
                np.append(self._prices, self.constant),
                integrality=np.append(whole, 0),
                bounds=optimize.Bounds(np.append(low, 1), np.append(high, 1)),
                constraints=optimize.LinearConstraint(matrix, *np.hstack(self._sides)),
                options={"mip_rel_gap": gap, "node_limit": nodes} | _TUNING,
            )
        if result.x is None:
            raise NoOptimumError(result.message)
        return result.x[:-1], result.mip_dual_bound if whole.any() else result.fun
