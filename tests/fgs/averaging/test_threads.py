import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace
from unittest import mock

import pytest

import fgs
from fgs import _threads as threads
from tests.support import samples


@pytest.fixture
def mac(monkeypatch):
    """Makes the given library the Accelerate of a Mac."""
    monkeypatch.setattr(threads, "sys", SimpleNamespace(platform="darwin", modules=sys.modules))
    threads._accelerate.cache_clear()
    yield lambda library: monkeypatch.setattr(threads, "ctypes", mock.Mock(CDLL=lambda _: library))
    threads._accelerate.cache_clear()


def test_accelerate_is_limited_and_restored_in_each_thread(mac):
    setting = threading.local()

    def single():
        return getattr(setting, "model", 0)

    def choose(model):
        setting.model = model

    mac(SimpleNamespace(BLASGetThreading=single, BLASSetThreading=choose))
    with ThreadPoolExecutor(1) as pool:
        for executor in (None, pool):
            assert fgs.average(lambda rng: single(), 4, seed=0, executor=executor).mean == 1
        assert single() == pool.submit(single).result() == 0


def test_a_mac_without_the_switch_still_averages(mac):
    mac(SimpleNamespace())
    assert fgs.average(samples.index_of, 3, seed=0).mean == 1
