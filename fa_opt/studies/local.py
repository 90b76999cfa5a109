"""Executing tasks on this machine's cores."""

import os
import queue
import threading
from collections.abc import Generator, Iterator, Sequence

from fa_opt.studies.trial import Kit, Outcome, Task
from fa_opt.studies.worker import Worker

Finished = list[tuple[Task, Outcome]]


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def batches(tasks: Sequence[Task], workers: int, largest: int) -> Iterator[Sequence[Task]]:
    """Large batches to save messages, then ever smaller ones so that all workers end together."""
    done = 0
    while done < len(tasks):
        size = min(max((len(tasks) - done) // (8 * workers), 1), largest)
        yield tasks[done : done + size]
        done += size


def execute(kit: Kit, tasks: Sequence[Task], jobs: int) -> Generator[Finished]:
    """Outcomes as they finish, several at once if they come fast. Closing it ends the workers."""
    waiting: queue.SimpleQueue[Sequence[Task]] = queue.SimpleQueue()
    for batch in batches(tasks, jobs, largest=64):
        waiting.put(batch)
    finished: queue.SimpleQueue[tuple[Task, Outcome] | Exception] = queue.SimpleQueue()
    over = threading.Event()

    def feed(worker: Worker) -> None:
        try:
            while not over.is_set():
                for pair in worker.run(waiting.get_nowait()):
                    finished.put(pair)
        except queue.Empty:
            worker.close()
        except Exception as error:
            finished.put(error)

    workers = [Worker(kit) for _ in range(min(jobs, len(tasks)))]
    try:
        for worker in workers:
            threading.Thread(target=feed, args=(worker,), daemon=True).start()
        left = len(tasks)
        while left:
            arrived = [finished.get(), *(finished.get() for _ in range(finished.qsize()))]
            yield [item for item in arrived if not isinstance(item, Exception)]
            for item in arrived:
                if isinstance(item, Exception):
                    raise item
            left -= len(arrived)
    finally:
        over.set()
        for worker in workers:
            worker.close()
