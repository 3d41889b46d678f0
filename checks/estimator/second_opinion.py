"""Test the cause that a fit gives for bad data on a grid against the texture of the values.

Data that fit the model never come here, so the rate of false alarms stays as it is.
"""

from dataclasses import replace

from roughwave.checks.estimator.diagnosis import ADVICE, Diagnosis
from roughwave.checks.estimator.result import Estimate
from roughwave.checks.estimator.texture import Texture, texture_of
from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError, refusal

# A field without inertia can set off these diagnoses, although it has none of their causes.
_MIMICKED_WITHOUT_INERTIA = {"dispersion", "chessboard", "grid-scheme", "measurement-noise"}
_BAD_STEPS = {"small-grid", "no-null-mesh"}
# These need no rough wave to be true.
_BEYOND_DOUBT = {None, "orientation", "vanishing-F", "wrong-F", "out-of-scale"}
_SMOOTH = (
    "The data are smooth in time and in space, so they hold no noise whose strength could be "
    "estimated. Give a solution that is driven by noise, and that was not filtered or interpolated."
)


def revised_refusal(error: InputError, u: Array) -> InputError:
    """The refusal to give for the path `u`, whose rows are times. It may be `error` itself."""
    if error.name in _BEYOND_DOUBT:
        return error
    texture = texture_of(u)
    if certain := _not_a_rough_wave(texture):
        return certain
    if texture == "no-inertia" and error.name in _BAD_STEPS:
        error.args = (f"{error} Other steps may not help. {ADVICE['no-inertia']}",)
    elif name := _better_name(error.name, texture):
        return refusal(name, ADVICE[name])
    return error


def revised_warnings(found: Estimate, u: Array) -> Estimate:
    """The estimate with the warnings that `u` bears out. Raises if `u` is no rough wave at all."""
    if not found.warnings:
        return found
    texture = texture_of(u)
    if certain := _not_a_rough_wave(texture):
        raise certain
    if name := _better_name(found.warnings[0].name, texture):
        return replace(found, warnings=(Diagnosis(name, ADVICE[name]),))
    return found


def _not_a_rough_wave(texture: Texture) -> InputError | None:
    if texture == "smooth":
        return refusal("smooth-data", _SMOOTH)
    if texture == "diffusion":
        return refusal("diffusion", ADVICE["diffusion"])
    return None


def _better_name(name: str | None, texture: Texture) -> str | None:
    """The diagnosis to give in place of one that the texture does not bear out."""
    if texture == "errors" and name == "dispersion":
        # A smooth field under its rounding correlates distant cells, as dispersion does.
        return "measurement-noise"
    if texture == "no-inertia" and name in _MIMICKED_WITHOUT_INERTIA:
        return "no-inertia"
    return None
