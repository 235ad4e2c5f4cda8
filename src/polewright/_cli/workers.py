"""Where jobs run: here, in a pool of processes, or on a Dask cluster. Answers keep their order."""

import multiprocessing
import os
import signal
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future, ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from typing import Any

from polewright._cli.job import Answer, Job, answer
from polewright._errors import InputError

# So many files per worker are read ahead, so that one slow fit does not idle the others; but
# beyond one per worker, only up to so many bytes.
_AHEAD, _BYTES_AHEAD = 16, 500_000_000
_BLAS_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_CONNECT_SECONDS = 15

# A text is an input that was refused before it became a job.
Work = Iterable[Job | str]
Answers = Generator[Answer, None, None]
Pending = Callable[[], Answer]


def here(work: Work) -> Answers:
    """One after the other, with a progress bar."""
    from polewright._cli.progress import progress

    for job in work:
        if isinstance(job, str):
            yield job
            continue
        with progress(job.path.name) as watch:
            done = answer(job, watch)
        yield done


def in_processes(work: Work, count: int) -> Answers:
    """A worker that dies takes the pool with it, so its jobs then run again, each by itself."""
    os.environ.update(dict.fromkeys(_BLAS_THREADS, "1"))
    with ExitStack() as pools:
        pool = _pool(count, pools)

        def submit(job: Job) -> Pending:
            nonlocal pool
            try:
                future = pool.submit(answer, job)
            except BrokenExecutor:
                future = (pool := _pool(count, pools)).submit(answer, job)
            return lambda: _alone(job) if _is_lost(future) else future.result()

        yield from _in_order(work, submit, count)


def on_cluster(work: Work, address: str) -> Answers:
    """Dask runs the jobs of a lost worker again by itself."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install Polewright with its extra: pip install '.[dask]'."
        ) from None
    try:
        client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"no Dask scheduler answers at {address}. Give the one that `dask scheduler` prints."
        ) from None

    def result(job: Job, future: Any) -> Answer:
        try:
            return future.result()
        except (KilledWorker, CancelledError, ImportError, OSError) as error:
            return (
                f"{job.path}: the cluster lost the job ({type(error).__name__}). Check that each "
                "worker has this release of Polewright and enough memory, and run it again."
            )

    def submit(job: Job) -> Pending:
        # Dask takes tuples and dicts apart in search of tasks, but not a function's arguments.
        future = client.submit(partial(answer, job), pure=False)
        return lambda: result(job, future)

    with client, warnings.catch_warnings(action="ignore", category=UserWarning):  # of large jobs
        yield from _in_order(work, submit, max(sum(client.nthreads().values()), 1))


def _in_order(work: Work, submit: Callable[[Job], Pending], workers: int) -> Iterator[Answer]:
    waiting: deque[tuple[Pending, int]] = deque()
    for job in work:
        waiting.append(
            (partial(str, job), 0) if isinstance(job, str) else (submit(job), len(job.raw))
        )
        while len(waiting) > workers and (
            len(waiting) > _AHEAD * workers or sum(size for _, size in waiting) > _BYTES_AHEAD
        ):
            yield waiting.popleft()[0]()
    while waiting:
        yield waiting.popleft()[0]()


def _pool(count: int, pools: ExitStack) -> ProcessPoolExecutor:
    """Ctrl-C is the parent's to handle: it ends the workers, however long their fits."""
    context, quiet = multiprocessing.get_context("spawn"), (signal.SIGINT, signal.SIG_IGN)
    pool = ProcessPoolExecutor(count, context, signal.signal, quiet)

    def end(failure: type[BaseException] | None, *_: object) -> None:
        for child in multiprocessing.active_children() if failure else ():
            child.terminate()
        pool.shutdown(cancel_futures=True)

    pools.push(end)
    return pool


def _is_lost(future: Future[Answer]) -> bool:
    return isinstance(future.exception(), BrokenExecutor)


def _alone(job: Job) -> Answer:
    with ExitStack() as pools:
        future = _pool(1, pools).submit(answer, job)
        if _is_lost(future):
            return f"{job.path}: its worker was killed, perhaps for want of memory. Fit it alone."
        return future.result()
