"""Executing tasks on a Dask cluster.

Dask only carries batches. Each runs in a `Worker` process beside the Dask worker, so timeouts and
crashes are handled exactly as on one machine, and no solver can bring the cluster down.
"""

import contextlib
import pickle
import threading
import time
import uuid
import warnings
from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from fa_opt.studies.execution import environment
from fa_opt.studies.execution.shipping import Kit
from fa_opt.studies.execution.worker import Worker
from fa_opt.studies.trial import Finished, Task
from fa_opt.validation.errors import InputError, InputWarning

_BATCH_SECONDS = 0.25  # Results come back a batch at a time, so this is about the most to lose.
_CONNECT_SECONDS = 10
_IDLE_SECONDS = 10
_MOST_LOSSES = 20


class ClusterExecutor:
    """A connection to a scheduler. Close it when done."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("a scheduler needs Dask; install fa-opt with the extra dask") from None
        self._address = address
        try:
            self._client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None

    def close(self) -> None:
        self._client.close()

    def hardware(self) -> str:
        if not self._client.nthreads():
            message = f"the scheduler at {self._address} has no workers yet; waiting for one"
            warnings.warn(message, InputWarning, stacklevel=2)
            self._client.wait_for_workers(1)
        try:
            kinds = self._client.run(environment.hardware, on_error="ignore").values()
        except OSError:
            kinds = ()
        return f"a Dask cluster: {' / '.join(sorted(set(kinds))) or 'unknown machines'}"

    def execute(self, kit: Kit, tasks: Sequence[Task]) -> Generator[Finished]:
        run = uuid.uuid4().hex
        try:
            yield from self._execute(run, kit, tasks)
        except (CancelledError, OSError) as error:
            raise InputError(
                f"lost the Dask scheduler at {self._address} ({type(error).__name__}). Finished"
                " trials are kept: run the same command to resume"
            ) from None
        except ImportError as error:
            raise InputError(f"a Dask worker lacks fa-opt or what it needs: {error}") from None
        finally:
            if self._client.status == "running":
                with contextlib.suppress(Exception):
                    self._client.run(_end_run, run, on_error="ignore")

    def _execute(self, run: str, kit: Kit, tasks: Sequence[Task]) -> Generator[Finished]:
        import distributed

        # A task, not scattered data, so that the scheduler can make it again if a worker is lost.
        def send_kit() -> Any:
            with warnings.catch_warnings(action="ignore"):  # A file of channels makes it large.
                return self._client.submit(bytes, pickle.dumps(kit), pure=False)

        def submit(batch: Sequence[Task]) -> None:
            future = self._client.submit(
                _run_batch, run, packed, software, pickle.dumps(batch), pure=False
            )
            batches[future] = batch
            arrivals.add(future)

        packed, software = send_kit(), environment.software()
        arrivals = distributed.as_completed(loop=self._client.loop)
        batches: dict[Any, Sequence[Task]] = {}
        sent = losses = 0
        size, slots, counted = 1, 1, -float("inf")
        while sent < len(tasks) or batches:
            if time.monotonic() > counted + 2:  # Workers come and go.
                slots, counted = max(sum(self._client.nthreads().values()), 1), time.monotonic()
            while sent < len(tasks) and len(batches) < 3 * slots:
                count = min(size, 1 + (len(tasks) - sent) // (4 * slots))
                submit(tasks[sent : sent + count])
                sent += count
            future = next(arrivals)
            batch = batches.pop(future)
            try:
                finished, seconds = future.result()
            except distributed.KilledWorker:  # Dask gave up on it, though it is not to blame.
                if (losses := losses + 1) > _MOST_LOSSES:
                    raise InputError(
                        "Dask's workers keep dying; see their logs, then resume"
                    ) from None
                packed = send_kit()
                submit(batch)
                continue
            size = int(min(2 * size, 1 + _BATCH_SECONDS * len(batch) / max(seconds, 1e-6)))
            yield finished


# The rest runs on the Dask workers. A `Worker` waits there between the batches of its run.
_lock = threading.Lock()
_idle: dict[Worker, tuple[str, threading.Timer]] = {}
_busy: dict[Worker, str] = {}


def _run_batch(
    run: str, kit: bytes, software: dict[str, str], batch: bytes
) -> tuple[Finished, float]:
    with _lock:
        worker = next((found for found, (owner, _) in _idle.items() if owner == run), None)
        if worker:
            _idle.pop(worker)[1].cancel()
        else:
            _check_software(software)
            worker = Worker(pickle.loads(kit))
        _busy[worker] = run
    began = time.perf_counter()
    try:
        return list(worker.run(pickle.loads(batch))), time.perf_counter() - began
    finally:
        with _lock:  # The timer ends it if the run is killed before it can.
            timer = threading.Timer(_IDLE_SECONDS, _retire, (worker,))
            timer.daemon = True
            timer.start()
            _idle[worker] = _busy.pop(worker), timer


def _check_software(expected: dict[str, str]) -> None:
    for name, version in environment.software().items():
        if version != expected.get(name):
            raise InputError(
                f"a Dask worker has {name} {version}, but this machine has {expected.get(name)};"
                " give both the same environment, or their results would differ"
            )


def _retire(worker: Worker) -> None:
    with _lock:
        if _idle.pop(worker, None):
            worker.close()


def _end_run(run: str) -> None:
    with _lock:
        owners = _busy | {worker: owner for worker, (owner, _) in _idle.items()}
    for worker, owner in owners.items():
        if owner == run:
            worker.close()
