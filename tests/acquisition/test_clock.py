import pylsl

from bci_online.acquisition.clock import now


def test_it_is_lsls_clock():
    assert now() <= pylsl.local_clock() <= now()
