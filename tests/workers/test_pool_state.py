import signal

import pytest

from workers.pool_state import PoolState


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT])
def test_a_signal_during_a_task_asks_it_to_stop_and_arrives_afterwards(number):
    pool, delivered = PoolState(1), []
    handler = signal.signal(number, lambda *_: delivered.append(number))
    try:
        with pool.deferring_signals():
            assert pool.stopping_for is None
            signal.raise_signal(number)
            assert (delivered, pool.stopping_for >= 0) == ([], True)
    finally:
        signal.signal(number, handler)
    assert delivered == [number]
