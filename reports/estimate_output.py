"""An estimate as a short table or as JSON."""

import json
import textwrap

import msgspec

from roughwave.checks.estimator.observed_field import Observation
from roughwave.checks.estimator.result import Estimate, estimate_rows

JSON_FORMAT = 1
_COLUMNS = 88
_OUTSIDE = "; not clipped to (0.25, 1)"
_HURST_SOURCES = {
    "estimated": "estimated from these data",
    "given": "given by --hurst, not estimated",
    "file": "taken from the file; --hurst estimate estimates it",
}


def mesh_words(seen: Observation) -> str:
    rows, columns = seen.v.shape
    size = f"{rows} times x {columns} positions"
    if "l1" in seen.lengths:
        size = f"{rows - 1} x {columns - 1} cells"
    size = size if seen.paths is None else f"{len(seen.paths)} paths of {size}"
    named = seen.lengths | ({} if seen.speed == 1 else {"speed": seen.speed})
    return ", ".join([size, *(f"{name} = {value:g}" for name, value in named.items())])


def _null_mesh(seen: Observation) -> dict[str, float]:
    """For a grid, the largest one inside it."""
    nodes, tiling = seen.cells
    if not tiling.stride:
        return {"n1": tiling.rows, "n2": tiling.columns, **seen.lengths}
    sides = min((size - 1) // step for size, step in zip(nodes.shape, tiling.stride, strict=True))
    n1, n2 = sides // 2, sides - sides // 2
    return {"n1": n1, "n2": n2, "l1": n1 * tiling.h1, "l2": n2 * tiling.h2}


def result_rows(seen: Observation, found: Estimate) -> list[tuple[str, str, str, str]]:
    """Name, value, interval and remark."""
    remarks = (
        "allows for the uncertainty of H" if seen.hurst is None else "",
        _HURST_SOURCES[seen.hurst_source] + ("" if 0.25 < found.hurst < 1 else _OUTSIDE),
        "for comparison; biased on coarse meshes",
    )
    return [(*row, remark) for row, remark in zip(estimate_rows(found), remarks, strict=True)]


def as_table(seen: Observation, found: Estimate) -> str:
    rows = [("", "estimate", "95% interval", ""), *result_rows(seen, found)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [f"{seen.name}: {mesh_words(seen)}, F(u) = {seen.F_text}"]
    lines += [_wrap(note) for note in seen.remarks]
    lines += ["", *("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows), ""]
    lines += [_wrap(f"Warning, {warning.name}: {warning.message}") for warning in found.warnings]
    lines.append("Do not trust these numbers." if found.warnings else "No warnings about the fit.")
    return "\n".join(lines)


def as_json(seen: Observation, found: Estimate) -> str:
    document = {
        "format": JSON_FORMAT,
        "theta": found.theta,
        "theta_interval": found.theta_interval,
        "hurst": found.hurst,
        "hurst_interval": found.hurst_interval,
        "hurst_source": seen.hurst_source,
        "paper_theta": found.paper_theta,
        "warnings": [{"name": w.name, "message": w.message} for w in found.warnings],
        **_null_mesh(seen),
        "dt": seen.lengths.get("dt"),
        "dx": seen.lengths.get("dx"),
        "paths": 1 if seen.paths is None else len(seen.paths),
        "speed": seen.speed,
        "units": {quantity: seen.units.get(quantity) for quantity in ("t", "x", "u")},
        "values_used": seen.values_used,
        "F": seen.F_text,
        "notes": seen.remarks,
    }
    # msgspec turns NaN and infinity into null; json keeps the text ASCII for any terminal.
    return json.dumps(json.loads(msgspec.json.encode(document)), indent=2)


def _wrap(text: str) -> str:
    return textwrap.fill(text, _COLUMNS, subsequent_indent="  ", break_on_hyphens=False)
