"""Bring what an earlier release stored into today's terms, so that it compares with a new run.

The readers of baselines, of results and of histories do this. No file is rewritten, and what
today's release wrote is left as it is.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TypeVar

from roughwave.reports.baselines.former_fingerprints import current_fingerprint
from roughwave.reports.stored.fields import RecordFields, Setting

AnyRecord = TypeVar("AnyRecord", bound=RecordFields)

# The most that a noise with a covariance has between fixed ends. Release 0.3 stored up to 2 there.
BETA_AT_FIXED_ENDS = 1.5


def current_hurst(settings: Mapping[str, Setting], stored: float) -> float:
    """Translate the H or β that was `stored` by a run with those settings into today's."""
    noise, boundary = (settings.get(name, Setting("")).text for name in ("the noise", "--boundary"))
    if noise.startswith("one with the covariance") and boundary == "dirichlet":
        return min(stored, BETA_AT_FIXED_ENDS)
    return stored


def migrated_record(record: AnyRecord) -> AnyRecord:
    """The record as today's release would have written it."""
    hurst = partial(current_hurst, record.settings)
    checks = tuple(
        replace(
            check,
            hurst=hurst(check.hurst),
            experiment=current_fingerprint(check.id, check.hurst, check.experiment),
            as_drawn=current_fingerprint(check.id, check.hurst, check.as_drawn),
        )
        for check in record.checks
    )
    return replace(
        record,
        checks=checks,
        hursts=tuple(map(hurst, record.hursts)),
        left_out=tuple((check, hurst(stored)) for check, stored in record.left_out),
        changes=tuple(replace(change, hurst=hurst(change.hurst)) for change in record.changes),
    )
