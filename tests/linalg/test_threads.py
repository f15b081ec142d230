"""Solving goes on where rslab's threads cannot."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs fork and ulimit -v")

SCRIPT = """
import os, resource, signal, numpy as np, scipy.sparse as sp
from gridform.linalg import factorize
line = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(130, 130))
matrix, x = sp.csr_array(sp.kronsum(line, line)), np.arange(130.0**2)

def solved(factors):
    assert all(np.allclose(each.solve(matrix @ x), x, atol=1e-6) for each in factors)
    print(*(each.backend for each in factors), flush=True)
    return factors

def factors():
    return [factorize(matrix, definite=True), factorize(matrix, symmetric=False)]

limits = resource.getrlimit(resource.RLIMIT_AS)
resource.setrlimit(resource.RLIMIT_AS, (6 * 2**30, limits[1]))
solved(factors())
resource.setrlimit(resource.RLIMIT_AS, limits)
inherited = solved(factors())
if not (child := os.fork()):
    signal.alarm(60)
    solved(inherited + factors())
    os._exit(0)
assert os.waitpid(child, 0)[1] == 0
"""


def test_under_a_limit_on_address_space_and_after_a_fork():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert done.stdout.splitlines() == [
        "superlu superlu",
        "rslab-condensed rslab",
        "rslab-condensed rslab superlu superlu",
    ], done.stderr
