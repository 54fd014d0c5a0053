"""The global optimum by branch and bound over the users' phases (Lu and Liu, arXiv:1702.01974)."""

import numpy as np

from bfkit._arrays import Complex, Indices, Real
from bfkit._errors import MAX_ENTRIES, check_size, finite_number, whole_number
from bfkit._kernels.branch import Codes, bound_nodes
from bfkit._kernels.simd import aligned_zeros
from bfkit._model.form import Form
from bfkit._model.judge import assess
from bfkit._model.outcome import Multipliers, Outcome
from bfkit._model.power import controlled_power
from bfkit._model.run import TIME_LIMIT, WORK_PER_CALL, Run
from bfkit._model.span import Span
from bfkit._proofs.relaxation import power_bound
from bfkit._search.driver import search
from bfkit._search.finish.phases import own_weights, turn_phases
from bfkit._units import to_db

_NODE_LIMIT = 2_000_000
_POLISH_TOLERANCE = 1e-6


def branch_and_bound(
    problem: Form,
    run: Run,
    *,
    start: Complex | None = None,
    tolerance: float = 1e-3,
    node_limit: int | None = None,
) -> Outcome:
    """``tolerance`` is the relative gap between the best power and the proven bound."""
    finite_number(tolerance, "the tolerance of method 'global'", 1e-9)
    limit = min(_NODE_LIMIT, MAX_ENTRIES // problem.users) if node_limit is None else node_limit
    check_size((whole_number(limit, "node_limit"), problem.users), "the search tree (node_limit x users)")

    with run.unrecorded():
        first = search(problem, run, None, None if start is None else start[:, None, None], "high")
        relaxed = power_bound(problem, run, max(to_db(1 + tolerance) / 2, 1e-3), first).proven
    run.iterations = 0
    run.record(first.x)

    tree = _Tree(problem, first.x.ravel(), relaxed, tolerance)
    while tree.gap > tolerance and tree.bounds.size and run.iterations + 2 <= limit and not run.expired:
        tree.expand(run, limit - run.iterations)
        run.record(tree.x)
        run.show(f"{run.iterations:,} nodes, proven gap {tree.gap:.2%}")

    nodes = run.iterations
    best = assess(problem, tree.x[:, None, None], Multipliers.zeros(problem))
    with run.unrecorded():
        polished = turn_phases(problem, run, best, _POLISH_TOLERANCE)
    best = own_weights(problem, run, best.x) if polished is best else polished
    run.iterations = nodes

    gap = max(best.cost / tree.lower - 1, 0.0)
    if converged := gap <= tolerance * (1 + 1e-5):
        reason = f"proven gap {gap:.1e} is within {tolerance:g}"
    else:
        cause = TIME_LIMIT if run.expired else "reached the node limit" if tree.bounds.size else "stalled"
        reason = f"{cause} with proven gap {gap:.1e} above {tolerance:g}"
    return Outcome(best.x, converged, reason, best.multipliers, best.residual, tree.lower)


class _Tree:
    """The open nodes, each with its bound and the user to split it on, and the best beam so far."""

    def __init__(self, problem: Form, x: Complex, relaxed: float, tolerance: float) -> None:
        order = np.argsort(-problem.needs, kind="stable")
        self._span = Span(problem)
        self._rows, self._needs = self._span.problem.rows[order], problem.needs[order]
        self._best, self.power = self._span.reduce(x).copy(), controlled_power(problem, x)
        self._relaxed, self._tolerance = relaxed, tolerance
        self._closed = np.inf  # the least bound of any node that was dropped

        planes = 3 * problem.users
        matrix = aligned_zeros((planes, 2 * self._best.size), np.float64)
        capacity = min(planes, matrix.shape[1] + 2)
        self._workspace = (
            matrix,
            aligned_zeros((matrix.shape[1],), np.float64),
            np.zeros((capacity, capacity)),
            np.zeros(capacity, np.int64),
            np.zeros((5, planes)),
        )
        self._nodes_per_call = max(WORK_PER_CALL // (8 * capacity * matrix.size), 2)
        self.nodes, self.bounds = np.ones((1, problem.users), np.int32), np.zeros(1)
        self.splits = self._bound(self.nodes, self.bounds)
        self._close()

    @property
    def x(self) -> Complex:
        return self._span.expand(self._best.copy())

    @property
    def lower(self) -> float:
        return min(max(self.bounds.min(initial=self._closed), self._relaxed), self.power)

    @property
    def gap(self) -> float:
        return self.power / self.lower - 1

    def expand(self, run: Run, most: int) -> None:
        """Split the open nodes of least bound, in a batch large enough to pay for the bookkeeping."""
        count = min(max(self.bounds.size // 8, 16), self.bounds.size, most // 2)
        parents = np.argpartition(self.bounds, count - 1)[:count]
        kept = np.ones(self.bounds.size, bool)
        batches = []
        for first in range(0, count, self._nodes_per_call):
            twice = np.repeat(parents[first : first + self._nodes_per_call], 2)
            nodes, bounds = self.nodes[twice], self.bounds[twice]
            children = np.arange(twice.size)
            nodes[children, self.splits[twice]] = 2 * nodes[children, self.splits[twice]] + children % 2
            batches.append((nodes, bounds, self._bound(nodes, bounds)))
            kept[twice] = False
            run.iterations += twice.size
            if run.expired:
                break
        batches.append((self.nodes[kept], self.bounds[kept], self.splits[kept]))
        self.nodes, self.bounds, self.splits = (np.concatenate(part) for part in zip(*batches, strict=True))
        self._close()

    def _bound(self, nodes: Codes, bounds: Real) -> Indices:
        splits = np.empty(bounds.size, np.int64)
        self.power = bound_nodes(
            self._rows,
            self._needs,
            nodes,
            bounds,
            splits,
            self._best,
            self.power,
            self._tolerance,
            *self._workspace,
        )
        return splits

    def _close(self) -> None:
        stays = (self.splits >= 0) & (self.bounds * (1 + self._tolerance) < self.power)
        self._closed = self.bounds[~stays].min(initial=self._closed)
        self.nodes, self.bounds, self.splits = self.nodes[stays], self.bounds[stays], self.splits[stays]
