"""Times, memory and tables, for every benchmark."""

import itertools
import subprocess
import sys
import time

import numpy as np

counter = itertools.count(1)


def unseen(Lambda):
    """A cutoff next to Lambda that no cache holds."""
    return Lambda * (1 + 1e-9 * next(counter))


def best(call, setup=tuple, seconds=0.6):
    """The shortest time of `call(*setup())`, repeated for about `seconds`, and at least once."""
    times = []
    end = time.perf_counter() + seconds
    while not times or time.perf_counter() < end:
        arguments = setup()
        start = time.perf_counter()
        call(*arguments)
        times.append(time.perf_counter() - start)
    return min(times)


def in_turns(calls, seconds):
    """The shortest time of each call. Four turns spread the machine's slow spells over them all."""
    return np.min([[best(call, seconds=seconds / 4) for call in calls] for _ in range(4)], axis=0)


def shown(seconds):
    unit, name = next(
        (pair for pair in ((1, "s"), (1e-3, "ms"), (1e-6, "µs")) if seconds >= pair[0]),
        (1e-9, "ns"),
    )
    return f"{seconds / unit:.3g} {name}"


def ratio(gain):
    return f"{gain:.{0 if gain > 20 else 1}f}×"


def table(*titles):
    print("\n| " + " | ".join(map(str, titles)) + " |\n|" + "---|" * len(titles))
    return lambda *cells: print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def peak_megabytes(setup, work):
    """The peak of a new process after `setup`, and after `work` too."""
    peak = "print(int(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]) / 1024)"
    code = "\n".join(["import numpy as np, irbasis_ext as ir", setup, peak, work, peak])
    return [float(word) for word in subprocess.check_output([sys.executable, "-c", code]).split()]
