"""The kinds of figure that a key can hold."""

from typing import Annotated

from pydantic import Discriminator, Field, Tag

# Far above any real figure, and low enough to catch a slip before it upsets the solvers.
LARGEST = 1e12

Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
Amount = Annotated[float, Field(ge=0, le=LARGEST)]
Fraction = Annotated[float, Field(ge=0, le=1)]

# One figure for every product or material, or a table of them by name with an optional `default`.
_EITHER = Discriminator(lambda given: "<table>" if isinstance(given, dict) else "<number>")
ONE, _EACH = Tag("<number>"), Tag("<table>")
Numbers = Annotated[Annotated[Number, ONE] | Annotated[dict[str, Number], _EACH], _EITHER]
Amounts = Annotated[Annotated[Amount, ONE] | Annotated[dict[str, Amount], _EACH], _EITHER]
Fractions = Annotated[Annotated[Fraction, ONE] | Annotated[dict[str, Fraction], _EACH], _EITHER]
