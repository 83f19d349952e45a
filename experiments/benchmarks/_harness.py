"""Peers in their own virtual environments, and the CPU time and peak memory of a command (Unix only)."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1]))  # the benchmarks share the experiments' helpers
from _reference import REFERENCE_DATA, ROOT

__all__ = ["REFERENCE_DATA", "ROOT", "measure", "peer_python"]

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def peer_python(name: str, *requirements: str) -> Path:
    """The interpreter of ``.peers/<name>`` (or under MSML_PEERS), made on first use."""
    folder = Path(os.environ.get("MSML_PEERS", ROOT / ".peers")) / name
    python, stamp = folder / "bin" / "python", folder / "requirements.txt"
    if not stamp.exists() or stamp.read_text() != "\n".join(requirements):
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *requirements], check=True)
        stamp.write_text("\n".join(requirements))
    return python


@dataclass
class Usage:
    cpu: float  # seconds, user and system
    wall: float
    peak_mb: float
    output: str


# A child starts with its parent's peak memory on Linux, so a small process launches the measured one.
_LAUNCHER = """
import os, sys
_, status, used = os.wait4(os.spawnvp(os.P_NOWAIT, sys.argv[2], sys.argv[2:]), 0)
open(sys.argv[1], "w").write(f"{used.ru_utime + used.ru_stime} {used.ru_maxrss}")
sys.exit(os.waitstatus_to_exitcode(status))
"""


def measure(*command: object, cwd: Path | None = None) -> Usage:
    """Run a command with numerical libraries on one thread; ``output`` is what it printed."""
    with tempfile.NamedTemporaryFile("r") as record:
        start = time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-S", "-c", _LAUNCHER, record.name, *map(str, command)],
            cwd=cwd,
            env=os.environ | ONE_THREAD,
            capture_output=True,
            text=True,
        )
        wall = time.perf_counter() - start
        if done.returncode:
            raise RuntimeError(f"{command} failed:\n{done.stdout[-2000:]}\n{done.stderr[-4000:]}")
        cpu, peak = map(float, record.read().split())
    return Usage(cpu, wall, peak / (2**20 if sys.platform == "darwin" else 2**10), done.stdout)
