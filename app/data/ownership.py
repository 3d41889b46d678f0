"""In a file with several fields: whether a coordinate or a step belongs to the chosen one."""

import re
from collections import defaultdict

import numpy as np

from roughwave.data.names import Role, is_numbering, role_of, step_of
from roughwave.data.variables import TEXT, Header, Variables, holder, leaf, parents

_LEAST_SIDE = 7  # the estimator takes no smaller grid, so a smaller array is no other field
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+")


class Ownership:
    """For the field `key`. The other names are keys of `items`, which lists attributes too."""

    def __init__(self, file: Variables, key: str) -> None:
        self.file, self.key, self.items = file, key, file.with_attributes()
        fields = [name for name in file.headers if name == key or self._is_field(name)]
        self._tags = {word for field in fields for word in _tags(field)}
        self._tied: dict[str, list[str]] = defaultdict(list)
        self._within: dict[str, list[str]] = defaultdict(list)
        for field in fields:
            for name in {*file.headers[field].scales, *file.references(field, "coordinates")}:
                self._tied[name].append(field)
            for place in (field, *parents(field)):
                self._within[place].append(field)
        self._served = {
            (claimants[0], kind)
            for name in self.items.headers
            if (kind := self.kind(name)) and len(claimants := self.claimants(name)) == 1
        }

    def plain_name(self, name: str) -> str:
        """Without the part that it has from a field: dt, for dt_fine beside u_fine."""
        words = _words(leaf(name))
        kept = [word for word in words if word not in self._tags]
        return leaf(name) if kept == words else "_".join(kept)

    def role(self, name: str) -> Role | None:
        return self.items.role(name) or role_of(self.plain_name(name))

    def kind(self, name: str) -> str | None:
        """Coordinates are of the kind "t" or "x", and steps of the kind "dt" or "dx"."""
        header = self.items.headers[name]
        if header.has(1, 2):
            return self.role(name)
        role = step_of(leaf(name)) or step_of(self.plain_name(name))
        return f"d{role}" if role and (header.has(0) or header.content == TEXT) else None

    def claimants(self, name: str) -> list[str]:
        """The fields that refer to it; or else, among the nearest, those with the likest name."""
        if name in self._tied:
            return self._tied[name]
        scope = self._scope(name)
        tags = _tags(name.removeprefix(scope))
        shared = {k: len(tags & _tags(k.removeprefix(scope))) for k in self._within[scope]}
        most = max(shared.values())
        return [field for field, count in shared.items() if count == most]

    def owns(self, name: str) -> bool:
        """What several fields claim is theirs only if it can be true of them all."""
        headers, around = self.file.headers, holder(name)
        if name not in headers and around in headers:  # the attribute of an array
            return around == self.key or bool(self.role(around) and self.owns(around))
        # A field with a source of its own leaves a common one to the fields that have none.
        claimants, kind = self.claimants(name), self.kind(name)
        claimants = [k for k in claimants if (k, kind) not in self._served] or claimants
        if self.key not in claimants or (kind != "x" and self._describes_a_series(name)):
            return False
        rivals = [other for other in claimants if self._has_another_grid(headers[other], name)]
        if leaf(self.key).lower() == "u" and holder(self.key) == self._scope(name):
            # Beside matrices such as K or dW, the plain t and dt are those of the plain u.
            rivals = [other for other in rivals if other.lower().startswith(self.key.lower())]
        return not rivals

    def _is_field(self, name: str) -> bool:
        header, is_list = self.file.headers[name], self.file.headers[self.key].has(1)
        fits = header.has(1) and not self.file.role(name) if is_list else header.has(2, 3)
        large = fits and min(sorted(header.sizes)[-2:]) >= _LEAST_SIDE
        return large and name not in self.file.auxiliary

    def _scope(self, name: str) -> str:
        """The nearest group around it that holds a field."""
        return next((place for place in parents(name) if place in self._within), "")

    def _describes_a_series(self, name: str) -> bool:
        """In a group that holds no field, times and steps may be those of a probe's record."""
        group, sizes = holder(name), self.items.headers[name].sizes
        if group in self._within or name in self._tied:
            return False
        return any(
            header.has(1) and sizes in ((), header.sizes) and not self.role(other)
            for other, header in self.file.headers.items()
            if holder(other) == group
            if not (is_numbering(leaf(other)) or other.endswith("0"))  # u0 is no record
        )

    def _has_another_grid(self, other: Header, name: str) -> bool:
        """And the source could describe that grid as well as the chosen field's."""
        own, source = self.file.headers[self.key], self.items.headers[name]
        if source.has(1):
            size, pairs = source.sizes[0], zip(own.sizes, other.sizes, strict=False)
            alike = (size, size) in pairs or sorted(own.sizes) == sorted(other.sizes)
            return size in other.sizes and not alike
        if source.has(2):
            return False  # a mesh fits by its shape, or not at all
        if self.file.netcdf:
            return len(set(own.axes) & set(other.axes)) < min(2, len(own.axes))
        ours, theirs = (sorted(header.sizes)[-2:] for header in (own, other))
        return bool(np.abs(np.subtract(ours, theirs)).max() > 1)  # cells are one fewer than nodes


def _words(name: str) -> list[str]:
    parted = re.sub(r"(?i)\b(d?[tx]|u)([a-z])$", r"\1_\2", name)  # as in uf, tf and dtf
    return [word.lower() for word in _WORD.findall(parted)]


def _tags(name: str) -> set[str]:
    """The t in u_t is a derivative, and gives that field no claim to the times."""
    return {word for word in _words(name) if not role_of(word) and not step_of(word)}
