"""The one way in which a CVXPY model is solved."""

import signal
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

_SCS_INTERRUPTED = -5


def solve_model(model: Any, solver: str, **options: Any) -> None:
    """As ``model.solve(solver=solver, **options)``, except that Ctrl-C raises ``KeyboardInterrupt``.

    SCS catches the signal itself. While it sets up, it then forgets it. While it iterates, it stops, and
    CVXPY reports a failure like any other. So SCS is called directly, and always from a cold start.
    """
    if solver != "SCS":
        model.solve(solver=solver, **options)
        return
    import scs
    from cvxpy.reductions.solvers.conic_solvers.scs_conif import dims_to_solver_dict

    data, chain, inverse = model.get_problem_data(solver, solver_opts=options)
    matrices = {name: data[name] for name in ("P", "A", "b", "c") if name in data}
    cones, settings = dims_to_solver_dict(data["dims"]), chain.solver.parse_solver_options(options)
    result = _keeping_ctrl_c(lambda: scs.SCS(matrices, cones, verbose=False, **settings)).solve()
    if result["info"]["status_val"] == _SCS_INTERRUPTED:
        raise KeyboardInterrupt
    model.unpack_results(result, chain, inverse)


def _keeping_ctrl_c(call: Callable[[], Any]) -> Any:
    """Make the call on another thread, while this one takes the signal back from it."""
    handler = signal.getsignal(signal.SIGINT)
    if handler is None or threading.current_thread() is not threading.main_thread():
        return call()
    with ThreadPoolExecutor(1) as thread:
        future = thread.submit(call)
        while not wait([future], timeout=0.002).done:
            signal.signal(signal.SIGINT, handler)
    return future.result()
