"""The run from which a part of a baseline came, and how another run differs from it."""

from dataclasses import dataclass, field

from roughwave.checks.engine.results import SuiteName
from roughwave.reports.stored.fields import RecordFields, Setting, Speed

_WAY_OUT = "Run with the baseline's options, or accept a new baseline."


@dataclass(frozen=True)
class Origin:
    suite: SuiteName
    solver: str = ""
    commit: str = ""
    created: str = ""
    settings: dict[str, Setting] = field(default_factory=dict)
    speed: Speed | None = None

    @property
    def name(self) -> str:
        if self.commit:
            return f"the baseline of commit {self.commit}"
        if self.created:
            return f"the baseline of {self.created[:10]}"
        return "the baseline"


def origin_of(record: RecordFields) -> Origin:
    settings = record.settings
    if not settings:  # results of releases before 0.3 hold only these
        known = {"--profile": record.profile, "--courant": record.courant and f"{record.courant:g}"}
        settings = {name: Setting(str(text)) for name, text in known.items() if text}
    return Origin(
        record.suite, record.solver, record.commit, record.created, settings, record.speed
    )


def differences(old: Origin, new: Origin) -> list[str]:
    """Of the settings that both know. A function that is only written otherwise is the same."""
    pairs = {
        name: (a, new.settings[name]) for name, a in old.settings.items() if name in new.settings
    }
    differing = {
        name: (a, b) for name, (a, b) in pairs.items() if (a.digest or a) != (b.digest or b)
    }
    # Another domain gives every function of x other values, so those that read alike come last.
    return [
        f"{name} was {a.text} and is now {b.text}"
        for name, (a, b) in differing.items()
        if a.text != b.text
    ] or [
        f"the function {a.text} of {name} gives other values" for name, (a, _) in differing.items()
    ]


def why_not_comparable(old: Origin, new: Origin) -> str:
    if found := differences(old, new):
        return f"{'; '.join(found)}. {_WAY_OUT}"
    if unknown := [name for name in new.settings if name not in old.settings]:
        return (
            "its experiment has changed. The baseline is of an earlier release, and does not "
            f"record {', '.join(unknown)}. {_WAY_OUT}"
        )
    return "the options are the same, but its experiment has changed. Accept a new baseline."
