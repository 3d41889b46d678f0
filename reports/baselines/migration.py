"""Bring what an earlier release stored into today's terms, so that it compares with a new run.

The readers of baselines, of results and of histories do this. No file is rewritten, and what
today's release wrote is left as it is.
"""

from dataclasses import replace
from typing import TypeVar

from roughwave.reports.baselines.former_fingerprints import current_fingerprint
from roughwave.reports.stored.fields import RecordFields

AnyRecord = TypeVar("AnyRecord", bound=RecordFields)


def migrated_record(record: AnyRecord) -> AnyRecord:
    """The record as today's release would have written it."""
    checks = tuple(
        replace(
            check,
            experiment=current_fingerprint(check.id, check.hurst, check.experiment),
            as_drawn=current_fingerprint(check.id, check.hurst, check.as_drawn),
        )
        for check in record.checks
    )
    return replace(record, checks=checks)
