"""Say why a solver's limit is not the solution."""

from collections.abc import Sequence

from roughwave.checks.claims.convergence.limits import Limit
from roughwave.checks.claims.convergence.variants import Suspect

_GROWS = 1.25  # in one halving: the least wrong power of a step, ½, gives 1.41
_ALL = 0.95  # a suspect that explains less of the error is not the whole story
_ALONE = {
    "large scale": "The error needs a large domain, a long time, a large |u| or a negative F. "
    "Look for a clipped value, a sign, or a very weak damping.",
    "small scale": "Only a small domain shows the error. Look for viscosity, for smoothing over a "
    "fixed length, or for a length that does not come from the grid.",
    "short waves": "Only short waves in a wide domain show the error. Look for a number of modes, "
    "or a filter, that does not grow with nx.",
}
_CONDITIONS = {
    "dirichlet": "fixed (Dirichlet)",
    "neumann": "free (Neumann)",
    "periodic": "periodic",
}
_FORCE = "the force in a cell is θ F(u) dW / (dt·dx)."


def growing(failed: Sequence[Limit]) -> str:
    errors = failed[0].errors
    if not errors[-1] > _GROWS * errors[-2]:
        return ""
    return (
        f"The error grows {errors[-1] / errors[-2]:.2g} times when the step is halved. Look at "
        f"the powers of dt and dx: {_FORCE}"
    )


def diagnosis(failed: Sequence[Limit], suspects: Sequence[Suspect]) -> str:
    if suspects:
        best, *others = dict.fromkeys(_named(suspect, failed[0]) for suspect in suspects)
        if suspects[0].left > 1 - _ALL:
            best += f" That explains {1 - suspects[0].left:.0%} of the error."
        return best + "".join(
            f" This would explain the error as well: {other}" for other in others[:1]
        )
    labels = [limit.case.label for limit in failed]
    if "nonlinear F" in labels and "constant F" not in labels:
        return (
            "With a constant F the solver is right, so look at where F is evaluated, and at what "
            "θ multiplies."
        )
    if all(label in _ALONE for label in labels):
        return " ".join(_ALONE[label] for label in labels)
    if labels == ["smooth forcing"]:
        return (
            "Without noise the solver is right, and no single wrong term explains the error. Look "
            "at F, at how dW is used, and at the drift for larger values of u."
        )
    return "No single wrong term, initial datum or boundary condition explains the error."


def _named(suspect: Suspect, limit: Limit) -> str:
    model, grid, p = limit.case.model, limit.case.grids[0], suspect.value
    if isinstance(p, tuple):
        ends = f"{_CONDITIONS[p[0]]} ends"
        if p[0] != p[1]:
            ends = f"a {_CONDITIONS[p[0]]} left end and a {_CONDITIONS[p[1]]} right end"
        declared = _CONDITIONS[str(grid.boundary)]
        return f"The boundary condition is wrong: the solver has {ends}, not {declared} ones."
    is_gone, signed = abs(p + 1) < 0.01, f"{'+' if p > 0 else '−'} {abs(p):.3g}"

    def scaled(what: str, value: float = 0) -> str:
        if is_gone or abs(p + 2) < 0.05:
            return f"{what} {'is missing' if is_gone else 'has the wrong sign'}."
        if value:
            return f"{what} is {too(p)}: {value * (1 + p):.4g} in place of {value:.4g}."
        factor = f", as if multiplied by {1 + p:.4g}" if abs(p) > 0.1 else ""
        return f"{what} is {too(p)}{factor}."

    match suspect.name:
        case "amplitude" if is_gone:
            return f"The noise's amplitude tends to 0: {_FORCE}"
        case "amplitude":
            return scaled("The noise's amplitude")
        case "theta":
            return f"The noise's amplitude has θ to the power {1 + p:.2f}, where it should have θ."
        case "speed" if p < -0.9:
            return (
                "The wave speed tends to 0 as the step is halved. Look at the power of dx in "
                "u_xx, and for a dx or an operator that is kept from earlier calls."
            )
        case "speed":
            said = scaled("The wave speed", model.speed * (model.speed != 1))
            if grid.boundary:
                length = grid.intervals * grid.dx
                said += (
                    f" A length of {length / (1 + p):.4g} in place of {length:.4g} in u_xx has the "
                    "same effect."
                )
            return said
        case "damping" if model.damping:
            p /= model.damping
            is_gone = abs(p + 1) < 0.01
            return scaled("The damping", model.damping)
        case "damping":
            return f"There is damping: the solver has u_tt {signed} u_t on the left."
        case "drift":
            return scaled("The drift")
        case "spring":
            extra = "The drift has an extra term" if model.drift else "There is a mass term"
            return f"{extra}: the solver has u_tt {signed} u on the left."
        case "mass":
            return scaled("The mass that multiplies u_tt")
        case "force":
            return f"There is a constant force of {p:.3g}."
        case "u0" | "v0":
            datum = "displacement" if suspect.name == "u0" else "velocity"
            return scaled(f"The initial {datum}, {suspect.name},")
        case "follow":
            share = "stays as it is at time 0" if is_gone else f"has {1 + p:.0%} of its change"
            return f"F does not follow u: it {share}."
        case "F":
            return "The solver has 1 in place of F(u)." if is_gone else scaled("F(u) − 1")
        case "time":
            return scaled("The solver's own final time", float(grid.t[-1]))
    return scaled("The length of the solver's own domain", grid.intervals * grid.dx)


def percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.1 else f"{share:.0%}"


def too(change: float) -> str:
    return f"{percent(abs(change))} too {'high' if change > 0 else 'low'}"
