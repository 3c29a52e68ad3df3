"""What the topics share: timing, Markdown tables, and an environment for the peers.

A topic prints its tables with `print_table` and raises if the answers of two sides disagree.
A peer's side is a script in `peers/`, which `run_peer` calls in `.venv-peers`.
"""

import json
import os
import platform
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

from filelock import FileLock

T = TypeVar("T")

ROOT = Path(__file__).resolve().parent.parent
PEER_SCRIPTS = ROOT / "benchmarks" / "peers"
PEER_ENVIRONMENT = ROOT / ".venv-peers"


def best_time(work: Callable[[], T], repeats: int = 5) -> tuple[float, T]:
    """The least wall time of several calls, in seconds, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def duration(seconds: float) -> str:
    """Three digits, in a unit that suits."""
    for unit, size in ("s", 1), ("ms", 1e-3), ("µs", 1e-6):
        if seconds >= size * 0.9995:
            return f"{seconds / size:.3g} {unit}" if seconds < 999 else f"{seconds:,.0f} s"
    return f"{seconds * 1e9:.3g} ns"


def ratio(slow: float, fast: float) -> str:
    return f"{slow / fast:,.0f}×" if slow >= 10 * fast else f"{slow / fast:.1f}×"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in header, ["---"] * len(header), *rows:
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)


def machine() -> str:
    processor = platform.processor() or platform.machine()
    if (info := Path("/proc/cpuinfo")).exists():
        names = [line for line in info.read_text().splitlines() if line.startswith("model name")]
        processor = names[0].partition(":")[2].strip() if names else processor
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba"))
    return f"{processor}, {os.cpu_count()} cores; Python {platform.python_version()}, {libraries}."


def run_peer(script: str, request: object) -> Any:
    """Run `peers/<script>` in the peers' environment.

    The script reads `request` as JSON from its standard input, and prints its answer as JSON on
    its last line. It does its own timing, so that imports are left out.
    """
    python = peer_python()
    # GillesPy2 looks for its build tool on the PATH.
    path = os.pathsep.join([str(python.parent), os.environ.get("PATH", "")])
    done = subprocess.run(
        [python, PEER_SCRIPTS / script],
        input=json.dumps(request),
        capture_output=True,
        text=True,
        env={**os.environ, "PATH": path},
    )
    if done.returncode:
        raise RuntimeError(f"{script} failed:\n{done.stderr}")
    return json.loads(done.stdout.splitlines()[-1])


def peer_python() -> Path:
    """The interpreter of `.venv-peers`, which is made or brought up to date if need be."""
    python = PEER_ENVIRONMENT / "bin" / "python"
    wanted, installed = PEER_SCRIPTS / "requirements.txt", PEER_ENVIRONMENT / "installed.txt"
    PEER_ENVIRONMENT.mkdir(exist_ok=True)
    with FileLock(PEER_ENVIRONMENT / "install.lock"):
        if not (python.exists() and installed.exists()) or (
            installed.read_text() != wanted.read_text()
        ):
            print("Installing the peers in .venv-peers ...", file=sys.stderr)
            subprocess.run([_recent_python(), "-m", "venv", PEER_ENVIRONMENT], check=True)
            subprocess.run([python, "-m", "pip", "install", "--quiet", "-r", wanted], check=True)
            shutil.copy(wanted, installed)
    return python


def _recent_python() -> str:
    for candidate in _interpreters():
        is_recent = [candidate, "-c", "import sys; sys.exit(sys.version_info < (3, 12))"]
        if (
            shutil.which(candidate)
            and not subprocess.run(is_recent, capture_output=True).returncode
        ):
            return candidate
    raise RuntimeError(
        "the peers need Python 3.12 or later, and none was found; "
        "name one, as in: PEERS_PYTHON=/path/to/python3.13 make bench"
    )


def _interpreters() -> Iterator[str]:
    if chosen := os.environ.get("PEERS_PYTHON"):
        yield chosen
        return
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    for release in "3.13", "3.12":
        yield f"python{release}"
        yield from map(str, sorted(pyenv.glob(f"versions/{release}*/bin/python")))
    yield sys.executable
