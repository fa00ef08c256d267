"""Follows one job on Google's Engine, and sends another only if that one cannot give counts.

A sampler hides its job, and raises alike when the job fails and when the client only stops waiting
for it. So the job goes to the sampler's processor, under a name that is written down first.
"""

import logging
import secrets
import time
from collections.abc import MutableMapping, Sequence
from http import HTTPStatus
from typing import Any

import cirq
import cirq_google

from qnnc.jobs import sending
from qnnc.jobs.processor import is_remote
from qnnc.jobs.receipts import Receipt
from qnnc.jobs.rescue import add_to_message

_log = logging.getLogger(__name__)
# Two states beside the Engine's own: it has no such job, or it does not answer.
_MISSING, _UNKNOWN = "MISSING", "UNKNOWN"
_CANCELLED = ("CANCELLING", "CANCELLED")
_WHEREABOUTS = {
    "READY": "is still queued",
    "RUNNING": "is still running",
    "SUCCESS": "is done, but could not be downloaded",
}


def can_follow(sampler: cirq.Sampler) -> bool:
    """Whether jobs may bypass the sampler. A subclass may do more than pass them on."""
    return type(sampler) is cirq_google.ProcessorSampler and is_remote(sampler)


def follow(
    sampler: Any,
    order: dict[str, Any],
    receipts: MutableMapping[str, Receipt],
    key: str,
    snapshot: str,
) -> Sequence[cirq.Result]:
    """The results of the job that `receipts[key]` names or, failing that, of a new one.

    `order` holds the `program`, `params` and `repetitions` of a new job. Whether this returns or
    raises, the receipt is there if, and only if, its job may give counts.
    """
    receipt = receipts.get(key)
    state = _MISSING if receipt is None else _state(_handle(sampler, receipt))
    # Whoever runs a program again after its job was cancelled wants that job after all.
    if state in ("FAILURE", *_CANCELLED):
        receipt, state = None, _MISSING
    waits_s = list(sending.RETRY_WAITS_S)
    while True:
        if receipt is None or state == "FAILURE":
            name = f"qnnc-{secrets.token_hex(12)}"
            receipt = receipts[key] = Receipt(sampler.processor.project_id, name, snapshot)
        job = _handle(sampler, receipt)
        try:
            # A missing job keeps its name, so if it is only late, the Engine refuses its twin.
            if state in (_MISSING, "FAILURE"):
                job = _send(sampler, order, receipt.job_id)
            return job.results()
        except Exception as error:
            state = _state(job)
            if state in _CANCELLED:
                del receipts[key]
                raise RuntimeError(
                    f"job {receipt.job_id} was cancelled, so the run stops"
                ) from error
            is_lost = state in (_MISSING, "FAILURE")
            if is_lost and (not waits_s or sending.is_invalid(error)):
                del receipts[key]
                raise
            if not waits_s:
                whereabouts = _WHEREABOUTS.get(state, "may still be on the Engine")
                add_to_message(error, f"job {receipt.job_id} {whereabouts}, and no other was sent")
                raise
            step = "sent" if is_lost else "fetched"
            _log.warning("job %s gave no counts, and is %s again: %r", receipt.job_id, step, error)
        time.sleep(waits_s.pop(0))


def _send(sampler: Any, order: dict[str, Any], name: str) -> cirq_google.EngineJob:
    return sampler.processor.run_sweep(
        **order,
        program_id=name,
        job_id=name,
        device_config_name=sampler.device_config_name,
        snapshot_id=sampler.snapshot_id,
        # Given both, the client takes the snapshot, and prints a line about it for every job.
        run_name="" if sampler.snapshot_id else sampler.run_name,
    )


def _handle(sampler: Any, receipt: Receipt) -> cirq_google.EngineJob:
    """A handle that polls. One from a stream would only repeat the stream's error."""
    name = receipt.job_id
    return cirq_google.EngineJob(receipt.project, name, name, sampler.processor.context)


def _state(job: cirq_google.EngineJob) -> str:
    try:
        return job.status()
    except Exception as error:
        return _MISSING if getattr(error, "code", None) == HTTPStatus.NOT_FOUND else _UNKNOWN
