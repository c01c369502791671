"""A batch on an existing Dask cluster, which shares no files with this machine."""

import logging
import pickle
import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import CancelledError
from functools import partial
from typing import Any
from uuid import uuid4

from takeback.analyses.batch.task import Arrivals, Task
from takeback.errors import InputError, SourceError
from takeback.results.assemble import Record
from takeback.stages.fingerprints import code_hash

logger = logging.getLogger(__name__)

CONNECT_TIMEOUT_SECONDS = 10.0

_SAME_VERSION = "Install this same version of takeback on every worker."


def on_cluster(tasks: Sequence[Task], shared: Mapping[str, Any], address: str) -> Arrivals:
    with _connect(address) as client:
        from distributed import KilledWorker, as_completed

        try:
            futures = _submit(client, tasks, shared)
            if not client.nthreads():
                logger.warning("The cluster has no workers yet; waiting for some")
            for future in as_completed(futures, loop=client.loop):
                yield futures[future], future.result()
        except KilledWorker:
            raise SourceError(
                f"Workers at {address} keep dying on {futures[future].label}. Give them more "
                "memory, and run again to resume."
            ) from None
        except (CancelledError, OSError):
            raise SourceError(
                f"Lost the Dask scheduler at {address}. Run again to resume."
            ) from None
        except ImportError as error:
            raise SourceError(
                f"A worker at {address} cannot run the solves: {error}. {_SAME_VERSION}"
            ) from None


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install takeback with its [cluster] extra."
        ) from None
    try:
        return Client(address, timeout=CONNECT_TIMEOUT_SECONDS, set_as_default=False)
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"--scheduler {address}: {error}. Give the address as tcp://HOST:PORT."
        ) from None
    except OSError:
        raise SourceError(
            f"No Dask scheduler answers at {address}. Check the address and that it is running, "
            "or leave out --scheduler to solve on this machine."
        ) from None


def _submit(client: Any, tasks: Sequence[Task], shared: Mapping[str, Any]) -> dict[Any, Task]:
    """Dask is given only bytes and plain Python.

    A worker that cannot import what its task names would die, where it should report an error.
    """

    def call(packed: bytes, network: bytes) -> object:  # Nested, so that it is sent by value.
        return pickle.loads(packed)(network)

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        # A task, not scattered data: the scheduler then has a copy when workers die.
        networks = {
            name: client.submit(bytes, pickle.dumps(shared[name]), key=f"network-{uuid4().hex}")
            for name in dict.fromkeys(task.uses for task in tasks)
        }
    futures = {}
    for task in tasks:
        packed = pickle.dumps(partial(_perform, code_hash(), pickle.dumps(task)))
        futures[client.submit(call, packed, networks[task.uses], key=f"solve-{uuid4().hex}")] = task
    return futures


def _perform(client_code: str, packed_task: bytes, packed_network: bytes) -> Record:
    # Rows from another version's code would be saved, and quoted, as this version's.
    if client_code != code_hash():
        raise SourceError(f"A worker has another version of takeback. {_SAME_VERSION}")
    task: Task = pickle.loads(packed_task)
    return task.perform(pickle.loads(packed_network))
