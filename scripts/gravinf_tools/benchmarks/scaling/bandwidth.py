"""Memory bandwidth with one process and with several at once."""

import multiprocessing
import time
from multiprocessing.queues import SimpleQueue
from multiprocessing.synchronize import Barrier

import numpy as np

LEN = 1 << 25
"""Two such arrays are 512 MiB, beyond any cache."""
PASSES = 12
ROUNDS = 3


def stream(barrier: Barrier, results: "SimpleQueue[list[float]]") -> None:
    source, sums, seconds = np.ones(LEN), np.ones(LEN), []
    for _ in range(ROUNDS):
        barrier.wait()
        start = time.perf_counter()
        for _ in range(PASSES):
            sums += source
        seconds.append(time.perf_counter() - start)
    results.put(seconds)


def bytes_a_second(processes: int) -> float:
    """Of all the processes together, in the best round. A round lasts as long as its slowest process."""
    context = multiprocessing.get_context("fork")
    barrier, results = context.Barrier(processes, timeout=60), context.SimpleQueue()
    workers = [context.Process(target=stream, args=(barrier, results)) for _ in range(processes)]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join()
    if any(worker.exitcode for worker in workers):
        raise RuntimeError("a streaming process failed")
    seconds = np.max([results.get() for _ in workers], axis=0).min()
    # Two reads and a write of 8 bytes.
    return float(processes * PASSES * 24 * LEN / seconds)
