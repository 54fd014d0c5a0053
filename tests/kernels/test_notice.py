import os
import subprocess
import sys

import pytest

COMPILE = """
import numpy as np
from bfkit._kernels.beams import polar
polar(np.ones(2, complex));
"""


@pytest.mark.parametrize("module", ["sys", "ipykernel", "IPython"])
def test_a_script_stays_quiet_whatever_it_imports(tmp_path, module):
    pytest.importorskip(module)
    script = f"import {module}{COMPILE}"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, check=True)
    assert list(tmp_path.rglob("*.nbi"))
    assert done.stdout == done.stderr == b""


@pytest.mark.parametrize("is_watched", [True, False])
def test_a_notebook_says_so_for_as_long_as_somebody_waits(tmp_path, is_watched):
    manager = pytest.importorskip("jupyter_client.manager")
    kernel, client = manager.start_new_kernel(env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})
    messages = []
    try:
        client.execute_interactive(COMPILE, allow_stdin=is_watched, output_hook=messages.append, timeout=120)
    finally:
        client.stop_channels()
        kernel.shutdown_kernel(now=True)
    shown = [each["content"]["data"]["text/plain"] for each in messages if "data" in each["content"]]
    assert list(tmp_path.rglob("*.nbi"))
    assert [text[:18] for text in shown] == (["bfkit is compiling", ""] if is_watched else [])
