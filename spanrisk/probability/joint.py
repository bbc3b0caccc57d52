"""All the variables together, as a map from independent standard normal space."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from spanrisk.arrays import Floats
from spanrisk.model import Table
from spanrisk.probability.copulas import Copula
from spanrisk.probability.marginals import Marginal


@dataclass(frozen=True)
class Group:
    """Variables that depend on each other, and on no others."""

    names: tuple[str, ...]
    copula: Copula


@dataclass(frozen=True)
class Joint:
    marginals: Mapping[str, Marginal]
    groups: tuple[Group, ...] = ()

    @property
    def names(self) -> list[str]:
        return list(self.marginals)

    @property
    def dimension(self) -> int:
        return len(self.marginals)

    @property
    def dependent(self) -> bool:
        return bool(self.groups)

    def correlate(self, u: Floats) -> Floats:
        """From rows of independent standard normals to rows of each variable's own normal score."""
        return self._by_group(u, lambda copula: copula.correlate)

    def decorrelate(self, z: Floats) -> Floats:
        return self._by_group(z, lambda copula: copula.decorrelate)

    def _by_group(self, rows: Floats, map_of: Callable[[Copula], Callable[[Floats], Floats]]) -> Floats:
        if not self.groups:
            return rows
        mapped = np.array(rows, float, ndmin=2)
        place = {name: index for index, name in enumerate(self.marginals)}
        for group in self.groups:
            columns = [place[name] for name in group.names]
            block = mapped[..., columns]
            mapped[..., columns] = map_of(group.copula)(block.reshape(-1, len(columns))).reshape(block.shape)
        return mapped.reshape(rows.shape)

    def from_normal(self, u: Floats) -> Table:
        """The samples whose independent standard normal coordinates are the rows of u."""
        z = np.ascontiguousarray(self.correlate(u).T)
        return Table(len(u), {name: m.from_normal(z[i]) for i, (name, m) in enumerate(self.marginals.items())})

    def to_normal(self, samples: Table) -> Floats:
        scores = [m.to_normal(samples.numbers[name]) for name, m in self.marginals.items()]
        return self.decorrelate(np.column_stack(scores))
