"""The options that decide a run's experiments, in a form that a baseline can keep and compare."""

import numpy as np

from roughwave.checks.engine.experiments import digits, fingerprint
from roughwave.checks.engine.plans import Plan
from roughwave.reports.stored.fields import Setting
from roughwave.run.options import Options, name_of
from roughwave.solver.arrays import Array
from roughwave.solver.equations import Wave
from roughwave.solver.errors import InputError
from roughwave.solver.terms.calls import Function, coordinates_of, evaluate

_VALUES_OF_U = np.array([-2.3, -0.6, 0.1, 0.8, 3.1])
_INSIDE = np.array([0.07, 0.27, 0.41, 0.69, 0.89])  # of the domain


def settings_of(options: Options, plan: Plan) -> dict[str, Setting]:
    """Those that are left out do not count in a comparison: a default problem has no --theta."""
    texts = {"--profile": plan.profile}
    left, right = options.domain or (0.0, 1.0)
    if options.verb == "verify":
        texts["the grade (--exact)"] = "exact" if plan.exact else "convergent"
    if plan.courant is not None:
        texts |= {"--courant": f"{plan.courant:g}", "--refine": options.refine}
        texts["--points"] = options.points
        texts["--own-noise"] = "given" if options.own_noise else "not given"
    if options.noise is None:
        texts["the problem"] = "your own" if options.declares else "the default one"
    if options.declares and options.verb == "converge":
        texts["--boundary"] = options.boundary or "not given"
        texts["--domain"] = f"{left:g} {right:g}"
        texts["--time"] = f"{options.time:g}" if options.time else "not given"
    settings = {name: Setting(text) for name, text in texts.items()}
    if options.functional is not None:
        settings["--functional"] = Setting(name_of(options.functional))
    if options.declares:
        model = options.model or Wave()
        settings["--equation"] = Setting(model.equation)
        for name in ("theta", "damping", "speed", "diffusivity"):
            if hasattr(model, name):
                settings[f"--{name}"] = Setting(f"{getattr(model, name):g}")
        settings["the noise"] = Setting(model.pde.noise.description)
        x, u = left + (right - left) * _INSIDE, _VALUES_OF_U
        for name, points in {"F": u, "drift": u, "flux": u, "u0": x, "v0": x}.items():
            if hasattr(model, name):
                function = getattr(model, name) or np.zeros_like
                arguments = [points, x, _INSIDE] if coordinates_of(function) else [points]
                settings[f"--{name}"] = _function(function, getattr(options, name), arguments)
    return settings


def _function(function: Function, typed: str | None, arguments: list[Array]) -> Setting:
    try:
        with np.errstate(all="ignore"):
            values = [digits(y + 0.0) for y in evaluate("", function, *arguments)]
    except InputError:  # such as a table that covers only the values which u takes
        return Setting(typed or name_of(function))
    text = (
        typed
        or getattr(function, "text", "")
        or (values[0] if len(set(values)) == 1 else name_of(function))
    )
    return Setting(text, fingerprint(values))
