"""Spread independent rows, folds or rules over joblib workers."""

import numbers
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend

from shimengine.blas import single_threaded_blas
from shimengine.errors import InputError
from shimengine.progress import Watcher, current_watcher, watching

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")

# Enough chunks to even out the load, few enough that the model is not sent often.
_CHUNKS_PER_WORKER = 8


def map_items(
    function: Callable[[Shared, Item], Result],
    shared: Shared,
    items: Sequence[Item],
    *,
    n_jobs: int | None,
    stage: str,
) -> list[Result]:
    """`[function(shared, item) for item in items]`, with progress reported under `stage`.

    Workers are threads unless `joblib.parallel_config` names another backend; `shared` then
    travels once per chunk of items.
    """
    watcher = current_watcher()
    watcher.report(stage, 0.0)
    backend, _ = get_active_backend(prefer="threads")
    n_jobs = _resolve_jobs(n_jobs, backend)
    workers = 1 if n_jobs == 1 else effective_n_jobs(n_jobs)
    results: list[Result] = []
    if workers == 1 or len(items) < 2:
        part = watcher.muted() if len(items) > 1 else watcher
        for item in items:
            with watching(part):
                results.append(function(shared, item))
            watcher.report(stage, len(results) / len(items))
        return results

    size = -(-len(items) // (workers * _CHUNKS_PER_WORKER))
    tasks = (
        delayed(_run_chunk)(function, shared, items[first : first + size], watcher.muted())
        for first in range(0, len(items), size)
    )
    output = "generator" if getattr(backend, "supports_return_generator", False) else "list"
    with single_threaded_blas():
        for chunk in Parallel(n_jobs, prefer="threads", return_as=output, batch_size=1)(tasks):
            results.extend(chunk)
            watcher.report(stage, len(results) / len(items))
    return results


def workers_share_memory(n_jobs: int | None) -> bool:
    """Whether `map_items` would stay within this process."""
    backend, _ = get_active_backend(prefer="threads")
    return _resolve_jobs(n_jobs, backend) == 1 or getattr(backend, "supports_sharedmem", False)


def _resolve_jobs(n_jobs: int | None, backend: Any) -> int:
    if n_jobs is None:
        configured = get_active_backend()[1]
        return backend.default_n_jobs if configured is None else configured
    if not isinstance(n_jobs, numbers.Integral) or n_jobs == 0:
        raise InputError(f"n_jobs is {n_jobs!r}. Use None, a number of workers, or -1 for all.")
    return int(n_jobs)


def _run_chunk(
    function: Callable[[Shared, Item], Result],
    shared: Shared,
    items: Sequence[Item],
    watcher: Watcher,
) -> list[Result]:
    results = []
    with watching(watcher), single_threaded_blas():
        for item in items:
            watcher.check()
            results.append(function(shared, item))
    return results
