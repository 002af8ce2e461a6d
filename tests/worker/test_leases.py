import multiprocessing
import threading

import pytest

from pepladder_models.errors import LeaseLostError, StoreUnavailableError
from pepladder_worker.leases import LeaseKeeper, holding_process, new_holder
from tests.service.processes import DEADLINE, wait_for


def test_a_lease_is_renewed_through_an_outage_and_its_loss_stops_the_work():
    answers = [LeaseLostError("cancelled"), None, StoreUnavailableError("down"), None]

    def renew():
        if answers and (error := answers.pop()):
            raise error

    with LeaseKeeper(renew, 2, "job=1") as keeper, pytest.raises(LeaseLostError, match="cancelled"):
        wait_for(keeper.check, "the loss to show")
    assert answers == []


def test_a_process_that_is_stuck_ends_so_that_its_chunk_is_not_held_for_ever():
    def hang():
        with LeaseKeeper(lambda: None, 0.01, "job=1"):
            threading.Event().wait()

    process = multiprocessing.get_context("fork").Process(target=hang, daemon=True)
    process.start()
    process.join(DEADLINE)
    assert process.exitcode == 1


def test_only_a_holder_s_own_worker_looks_for_its_process():
    holder = new_holder("sequence-1@host")
    assert holding_process(holder, "sequence-1@host") == multiprocessing.current_process().pid
    assert holding_process(holder, "sequence-2@host") is None
    assert holder != new_holder("sequence-1@host")
