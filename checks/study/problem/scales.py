"""Measure the rough sizes of a problem, and choose the strength of its smooth forcing.

Both come from a pilot, which is the reference on a coarse lattice. A pilot also shows a fault of
the problem itself, before the solver can be blamed for it.

The smooth forcing g takes the place of the noise, so the equation gets the term θ F(u) g. It must
move u far enough for a wrong term to show, and not so far that u runs away. In a time t, a forcing
of the strength p moves u by about

    p · θ F · D(t),

where D is `TimeScales.displacement`. That gives a first guess of p, and the pilot corrects it.
"""

import numpy as np

from roughwave.checks.study.problem.inputs import Forcing, SmoothForcing
from roughwave.checks.study.problem.interface.equation import Equation
from roughwave.checks.study.problem.ladder import Domain, Ladder, rms
from roughwave.checks.study.problem.pilot import Pilot, run_pilot
from roughwave.checks.study.problem.problem import Scales
from roughwave.checks.study.problem.term_shapes import is_affine, steepest
from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError

# Of the largest |u|. A noise that changes u by less is hard to tell from the rounding.
_LEAST_EFFECT_OF_NOISE = 1e-12

# The numbers below are choices that work on the test solvers, and are not derived. The strength of
# the forcing is part of a fingerprint, so users' baselines depend on them.

# Times the motion of u. A mean that is larger than this is an offset.
_LEAST_OFFSET = 10
# In units of u. Usual terms, such as sin u and u − u³, show their curvature over this distance.
_NONLINEAR_RANGE = 1.0
# Times the RMS of the noise's part of u. The forcing moves u at least so far.
_NOISE_DEVIATIONS = 2
# Of the wanted motion. A trial forcing that is so weak has a nearly linear response.
_TRIAL_SHARE = 1e-3
# The most that p · θ |F′| · D may be. With a varying F, u grows exponentially with this number.
_MOST_FEEDBACK = 6
# A forcing is safe if one that is _SAFETY_FACTOR times as strong moves u by less than _RUNAWAY
# times the wanted motion. It is divided by that factor until it is safe.
_SAFETY_FACTOR = 1.5
_RUNAWAY = 3
_MOST_WEAKENINGS = 40


def scales_of(equation: Equation, ladder: Ladder) -> Scales:
    """Measure the scales of an equation on a ladder's domain.

    Only `noise`, `peak` and the range depend on H. The others are measured at H = ½, so that the
    smooth forcing is the same for every H.

    Raises:
        InputError: The solution blows up, or the noise never acts on it.
    """
    pde = equation.pde
    domain = ladder.domain

    white = _checked_pilot(equation.with_hurst(0.5), ladder)
    offset = _offset(white)
    weight = pde.theta * rms(pde.F(white.noisy, *white.coordinates))
    strength = _forcing_strength(white, domain, _wanted_motion(white, domain, offset), weight)
    reached = np.append(_forced(white, domain, strength), white.noisy)  # all values that u takes

    declared = _checked_pilot(equation, ladder)
    return Scales(
        size=rms(reached - offset),
        weight=weight,
        noise=rms(declared.noise_part),
        peak=float(np.abs(declared.noisy).max()),
        slope=pde.theta * steepest(pde.F, reached, domain),
        lowest=float(declared.noisy.min()),
        highest=float(declared.noisy.max()),
        stiffness=steepest(pde.drift, reached, domain),
        is_linear=all(is_affine(term, reached, 0, domain) for term in (pde.drift, pde.flux)),
        forcing_strength=strength,
        offset=offset,
    )


def blown_up(time: float, only_with_noise: bool = True) -> InputError:
    """Make the error for a problem whose own solution does not last until that time."""
    where = " on some paths" if only_with_noise else ""
    return InputError(
        f"The solution of the declared problem blows up or is undefined by t = {time:.3g}{where}. "
        "That is no fault of the solver. Check the sign and size of the drift, which stands on the "
        "right-hand side, and F; or give a shorter --time."
    )


def _checked_pilot(equation: Equation, ladder: Ladder) -> Pilot:
    """Run a pilot, and refuse a problem on which no solver can be judged."""
    pilot = run_pilot(equation, ladder)
    blow_up = pilot.blow_up()
    if blow_up is not None:
        raise blown_up(blow_up.time, blow_up.only_with_noise)
    if np.abs(pilot.noise_part).max() <= _LEAST_EFFECT_OF_NOISE * np.abs(pilot.noiseless).max():
        raise InputError(
            "The noise never acts in this problem, because F(u) is 0 all along its solution. "
            "Give the initial data that the solver has, as with --u0, or another --F."
        )
    return pilot


def _offset(pilot: Pilot) -> float:
    """Give the mean of u if u stays close to it, as a temperature of 300 ± 1 does. Else give 0."""
    mean = float(pilot.noiseless.mean())
    motion = max(np.abs(pilot.noisy - mean).max(), 1e-300)
    return mean if abs(mean) > _LEAST_OFFSET * motion else 0.0


def _wanted_motion(pilot: Pilot, domain: Domain, offset: float) -> float:
    """Say how far the forcing should move u: as far as the data and the noise do."""
    pde = pilot.equation.pde
    u = pilot.noiseless
    if all(is_affine(term, u, _NONLINEAR_RANGE, domain) for term in (pde.drift, pde.F)):
        # A linear problem is moved by its whole size, so that an offset's rounding does not matter.
        without_noise = np.abs(u).max()
    else:
        without_noise = max(np.abs(u - offset).max(), _NONLINEAR_RANGE)
    wanted: float = max(without_noise, _NOISE_DEVIATIONS * rms(pilot.noise_part))
    return wanted


def _forcing_strength(pilot: Pilot, domain: Domain, wanted: float, weight: float) -> float:
    """Find the strength that moves u by about `wanted`, or less where that is not safe.

    `weight` is the typical size of θ F(u).
    """
    pde = pilot.equation.pde
    time_scales = pilot.equation.time_scales
    displacement = time_scales.displacement(time_scales.span(domain))

    def motion(strength: float) -> np.float64:
        return np.float64(np.abs(_forced(pilot, domain, strength) - pilot.noiseless).max())

    trial = _TRIAL_SHARE * wanted / weight / displacement
    strength = float(trial * (wanted / motion(trial)))

    slope = pde.theta * steepest(pde.F, pilot.noisy, domain)
    if slope != 0:
        strength = min(strength, _MOST_FEEDBACK / slope / displacement)

    for _ in range(_MOST_WEAKENINGS):
        if motion(_SAFETY_FACTOR * strength) < _RUNAWAY * wanted:
            break
        strength /= _SAFETY_FACTOR
    return strength


def _forced(pilot: Pilot, domain: Domain, strength: float) -> Array:
    """Give the pilot's rows of u under the smooth forcing of that strength."""
    span = pilot.equation.time_scales.span(domain)
    return pilot.forced(Forcing(SmoothForcing(domain.left, domain.length, span, strength)))
