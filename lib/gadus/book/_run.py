"""Running the book's notebooks, side by side, and saying how far they have got."""

import os
import time
from collections.abc import Mapping
from pathlib import Path

import nbformat
from joblib import Parallel, cpu_count, delayed
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from sphinx.errors import SphinxError

#: Begins each line of progress, so that `gadus book` can pick them out of Sphinx's output.
PROGRESS = "Notebook "

_MOST_KERNELS = 4  # each needs up to half a gigabyte
# Kernels that each take every core for their linear algebra slow each other severalfold.
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
# Loading libraries and drawing make many objects, and each few hundred start a search for garbage.
_COLLECT_SELDOM = "--IPKernelApp.exec_lines=import gc; gc.set_threshold(20_000)"


def run_notebooks(
    sources: Mapping[str, Path], variables: Mapping[str, str], timeout: int
) -> dict[str, nbformat.NotebookNode]:
    """The executed notebooks, by page. Each runs in a new kernel with these variables set."""
    # The longest go first, so that no core is left to finish one of them alone.
    pages = sorted(sources, key=lambda page: -sources[page].stat().st_size)

    def run(place: int, page: str) -> nbformat.NotebookNode:
        label, start = f"{PROGRESS}{place} of {len(pages)}, {Path(page).name}", time.perf_counter()
        print(f"\n{label}: running", flush=True)
        notebook = nbformat.read(sources[page], 4)
        client = NotebookClient(
            notebook, timeout=timeout, record_timing=False, extra_arguments=[_COLLECT_SELDOM]
        )
        try:
            client.execute(cwd=sources[page].parent, env={**os.environ, **_ONE_THREAD, **variables})
        except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
            raise SphinxError(f"{sources[page].name} did not run to its end.\n{error}") from None
        print(f"{label}: done in {time.perf_counter() - start:.0f} s", flush=True)
        return notebook

    jobs = (delayed(run)(place, page) for place, page in enumerate(pages, 1))
    done = Parallel(min(cpu_count(), _MOST_KERNELS), backend="threading", batch_size=1)(jobs)
    return dict(zip(pages, done, strict=True))
