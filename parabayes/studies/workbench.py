"""What a study works with."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from parabayes.inference.fitting import sample
from parabayes.inference.runs.run import Run
from parabayes.inference.sampling.settings import Settings
from parabayes.models.model import accept, model_of
from parabayes.models.specification import Specification


@dataclass
class Workbench:
    """Makes a study's runs, each once, and keeps them by name."""

    seed: int
    announce: Callable[[str], None] = lambda _: None
    runs: dict[str, Run] = field(default_factory=dict)

    def fit(self, name: str, specification: Specification, data: Any) -> Run:
        """A run that is saved as `name`.nc. Its seed does not depend on what else is fitted."""
        if name not in self.runs:
            self.announce(name)
            table = accept(specification, data).table
            seed = zlib.crc32(f"{self.seed} {name}".encode())
            settings = Settings.choose(model_of(specification, table).tuning, seed)
            self.runs[name] = sample(specification, table, settings)
        return self.runs[name]
