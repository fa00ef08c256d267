import pytest

import qnnc

SEARCH = {"engine": "circuit", "precision_bits": 1, "copies": 1, "max_rounds": 8}


def search(chip, **changes):
    options = SEARCH | {"device": chip.name, "simulator": chip.sampler()} | changes
    return qnnc.find_nearest([1], [[-1], [1]], **options)


def test_the_search_reports_the_shots_that_it_drew_and_checks_every_round_first(
    service, monkeypatch
):
    chip, sent_before_a_check = service(), []
    monkeypatch.setattr(
        "qnnc.jobs.dispatcher.objection", lambda *_: sent_before_a_check.append(chip.received)
    )
    found = search(chip, random_state=0)
    assert (found.index, found.shots) == (1, 8)
    assert chip.paid == [(1, 1)] * 8
    assert len(sent_before_a_check) >= found.circuits > 1 and not any(sent_before_a_check)


def test_a_search_that_stopped_resumes(service):
    with pytest.raises(RuntimeError, match="checkpoint=") as failure:
        search(service(fails=lambda n: n >= 2), max_iterations=0)
    chip = service(seed=1)
    first, again = (
        search(chip, max_iterations=0, checkpoint=failure.value.checkpoint) for _ in range(2)
    )
    assert first == again and chip.received == 6


def test_a_search_is_refused_whole_if_a_later_round_is_too_deep(service, monkeypatch):
    chip = service()
    monkeypatch.setattr("qnnc.jobs.preflight.MAX_MOMENTS", 100)
    with pytest.raises(ValueError, match=r"moments.*smaller instance"):
        search(chip)
    assert chip.received == 0
    assert search(chip, max_iterations=0, max_rounds=1).shots == 1


def test_a_search_for_no_chip_is_refused(service):
    with pytest.raises(ValueError, match='device="willow_pink"'):
        search(service(), device=None)


def test_a_checkpoint_needs_a_sampler():
    with pytest.raises(ValueError, match="sampler"):
        qnnc.find_nearest([1], [[-1], [1]], checkpoint="kept")
