"""Time the same work in several checkouts, each in a process of its own, taking turns."""

import json
import statistics
import subprocess
import sys
from functools import lru_cache, partial
from pathlib import Path

from . import peers
from .everyday import work_for
from .workloads import seconds, warm_seconds

HERE = Path(__file__).parents[1]
#: The library comes from the checkout, and the benchmarks from here.
_SERVE = """
import sys
sys.path.insert(0, sys.argv[1])
import chirp_fast
sys.path[0] = sys.argv[2]
from benchmarks.checkouts import serve
serve()
"""
#: Quick work is repeated for about so many seconds a turn.
_TURN = 0.1


def serve() -> None:
    """For each line of input, which names some work, print its seconds and those of an FFT."""

    @lru_cache(maxsize=1)
    def warmed(name: str, seed: int):
        work = work_for(name, seed)
        work.run()
        return work

    for line in sys.stdin:
        work = warmed(*json.loads(line))
        times = [seconds(work.run)]
        while sum(times) < _TURN:
            times.append(seconds(work.run))
        is_image = work.data.ndim == 2 and work.data.dtype.kind == "f"
        fft = warm_seconds(partial(peers.floor, work.data)) if is_image else None
        print(json.dumps([statistics.median(times), fft]), flush=True)


class Checkout(subprocess.Popen):
    """A process that has imported the library from `folder`. Use it as a context manager."""

    def __init__(self, folder: Path) -> None:
        command = [sys.executable, "-c", _SERVE, str(folder.resolve()), str(HERE)]
        super().__init__(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def time(self, name: str, seed: int) -> tuple[float, float | None]:
        """Seconds for that work, and for an FFT of its data if those are an image."""
        print(json.dumps([name, seed]), file=self.stdin, flush=True)
        answer = self.stdout.readline()
        if not answer:
            raise RuntimeError(f"{name!r} failed in {self.args[3]}; its error is printed above")
        return tuple(json.loads(answer))
