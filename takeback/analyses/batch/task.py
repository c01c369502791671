"""One solve of a batch, in a form that can be sent to another process or machine."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any

from takeback.errors import InfeasibleError, NoPlanError
from takeback.results.assemble import Record, failed_record


@dataclass(frozen=True, eq=False)
class Task:
    """`function(shared[uses], argument)`, which reads no file. `key` covers all its inputs."""

    label: str
    key: str
    function: Callable[[Any, Any], Record]
    uses: str
    argument: Any

    def perform(self, shared: Any) -> Record:
        """A solve with no plan is a row with its reason, not the end of the batch."""
        try:
            return self.function(shared, self.argument)
        except InfeasibleError as error:
            return failed_record(error, "infeasible")
        except NoPlanError as error:
            return failed_record(error, "interrupted" if error.interrupted else "no_plan")


Arrivals = Generator[tuple[Task, Record], None, None]
"""Tasks in the order that they finish. Closing it abandons the rest."""
