import numpy as np
import pytest

from bfkit import Problem, channels
from bfkit._model.run import Run
from bfkit._search.finish.active_sets import ExactSteps

CHANNELS = {
    "crowd": channels.rayleigh(2000, 6),
    "many tight": channels.rayleigh(400, 60),
    "fine grid": channels.line_of_sight(np.linspace(-30, 30, 1500), 16),
    "copies": np.eye(7)[np.arange(300) % 7],
    "one antenna": np.exp(1j * np.arange(500))[:, None],
}


@pytest.mark.parametrize("guess", [0.0, 1.0])
@pytest.mark.parametrize("name", CHANNELS)
def test_a_step_meets_the_kkt_conditions_for_every_user(name, guess):
    unit = Problem(CHANNELS[name])._form
    aim = unit.rows @ channels.rayleigh(1, unit.antennas, seed=3)[0]
    phases = aim / abs(aim)
    q, x, received = ExactSteps(unit, Run()).take(phases, aim, np.full(unit.users, guess))
    slack = (phases.conj() * (unit.rows @ x)).real - unit.needs
    assert received == pytest.approx(unit.rows @ x, abs=1e-9)
    assert x == pytest.approx(unit.rows.conj().T @ (q * phases), abs=1e-6)
    assert q.min() >= 0 and slack.min() > -1e-6
    assert q @ slack == pytest.approx(0, abs=1e-6 * (q @ unit.needs))
