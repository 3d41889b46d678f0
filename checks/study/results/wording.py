"""Shares and factors in words."""


def scaled(subject: str, p: float, declared: float = 0) -> str:
    if declared:
        return f"{subject} is {too(p - 1)}: {declared * p:.4g} in place of {declared:.4g}."
    if p < 0 or p > 3:
        return f"{subject} is multiplied by {p:.4g}."
    return f"{subject} is {too(p - 1)}{f', as if multiplied by {p:.4g}' * (abs(p - 1) > 0.1)}."


def percent(share: float) -> str:
    if share > 1e3:
        return f"{share:.1e} times the size of u"
    return f"{100 * share:.2g}%" if share < 0.1 else f"{share:,.0%}"


def too(change: float) -> str:
    return f"{percent(abs(change))} too {'high' if change > 0 else 'low'}"
