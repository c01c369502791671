"""`[law]`: every kind of rule together."""

from collections.abc import Iterator
from functools import reduce
from operator import or_
from typing import TYPE_CHECKING

from pipeline.keys.needs import Needs
from takeback.law.kinds.counts import Counts
from takeback.law.kinds.nearness import Near
from takeback.law.kinds.totals import Totals
from takeback.law.rules import Kind, Rule

if TYPE_CHECKING:
    from pipeline.built_tables import Places


class Law(Totals, Near, Counts):
    """Siting rules."""

    def needs(self) -> Needs:
        return reduce(or_, (kind.needs(self) for kind in _KINDS))

    def rules(self, places: "Places") -> Iterator[Rule]:
        for kind in _KINDS:
            yield from kind.rules(self, places)

    def caveats(self) -> Iterator[str]:
        for kind in _KINDS:
            yield from kind.caveats(self)


_KINDS = [kind for kind in reversed(Law.__bases__) if issubclass(kind, Kind)]
