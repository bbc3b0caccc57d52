"""All the variables together, as a map from independent standard normal space."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from spanrisk.arrays import Floats
from spanrisk.model import Table
from spanrisk.probability.marginals import Marginal


@dataclass(frozen=True)
class Joint:
    marginals: Mapping[str, Marginal]

    @property
    def names(self) -> list[str]:
        return list(self.marginals)

    @property
    def dimension(self) -> int:
        return len(self.marginals)

    def from_normal(self, u: Floats) -> Table:
        """The samples whose independent standard normal coordinates are the rows of u."""
        z = np.ascontiguousarray(u.T)
        return Table(len(u), {name: m.from_normal(z[i]) for i, (name, m) in enumerate(self.marginals.items())})

    def to_normal(self, samples: Table) -> Floats:
        return np.column_stack([m.to_normal(samples.numbers[name]) for name, m in self.marginals.items()])
