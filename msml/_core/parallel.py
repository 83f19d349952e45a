"""Send joblib's work to a Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager

from .errors import InputError


@contextmanager
def use_cluster(address: str | None) -> Iterator[None]:
    """Run the batches, folds and trials inside this block on a Dask cluster.

    The workers need the same version of msml.

    Parameters
    ----------
    address : str or None
        The scheduler's address. With None the work stays on this machine.

    Yields
    ------
    None
        Use it in a ``with`` statement.
    """
    if address is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('a scheduler needs the dask extra: pip install ".[dask]" in the checkout') from None
    from joblib import parallel_config

    try:
        client = Client(address, timeout=15)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    with client, parallel_config(backend="dask", n_jobs=-1, wait_for_workers_timeout=120):
        yield
