"""Write the benchmarks' line of a history. roughwave itself only reads and shows such lines."""

from roughwave.reports.stored.history import Benchmarks, append_entry


def append_benchmarks(path, ratios, *, alerts=(), commit, created):
    """Add each benchmark's time as a ratio to the reference workload. `alerts` holds names."""
    entry = Benchmarks(
        created=created, commit=commit, ratios=dict(ratios), alerts=tuple(sorted(alerts))
    )
    append_entry(path, entry)
