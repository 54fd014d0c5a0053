from pathlib import Path

import pytest
from hypothesis import settings
from scenes import Scene

import bfkit

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


@pytest.fixture
def rayleigh():
    """Make a problem in the paper's setting."""

    def make(users, antennas, seed=0):
        return bfkit.Problem(bfkit.channels.rayleigh(users, antennas, seed=seed), 10, -80)

    return make


@pytest.fixture
def scene():
    return Scene


@pytest.fixture
def real_channels():
    folder = Path(__file__).parents[2] / "shared" / "channels"
    if not folder.is_dir():
        pytest.skip("the real channel files are not beside the checkout")
    return folder
