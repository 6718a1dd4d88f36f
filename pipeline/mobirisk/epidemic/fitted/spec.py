"""The parameters of the fitted model. They are the airborne model's, without any index cases."""

import dataclasses
from typing import TYPE_CHECKING, Self

from mobirisk.epidemic.airborne.spec import AirborneSpec
from mobirisk.epidemic.spec import SimulationInputs

if TYPE_CHECKING:
    from mobirisk.epidemic.fitted.model import Fitted
    from mobirisk.epidemic.streams import Streams


class FittedSpec(AirborneSpec):
    name = "fitted"

    follows: str = "cases"
    """The target that steers it: "admissions", "deaths" or "cases"."""
    r0: float = 2.5
    """That at a factor of 1, which is where the steering starts from."""

    @classmethod
    def of(cls, airborne: AirborneSpec, *, follows: str, r0: float) -> Self:
        """Return the same disease, which only the counts bring into the town."""
        values = {
            field.name: getattr(airborne, field.name) for field in dataclasses.fields(airborne)
        }
        values["ibm"] = airborne.ibm.replace(n_seed_infection=0)
        return cls(**values, follows=follows, r0=r0)

    def build(self, inputs: SimulationInputs, streams: "Streams") -> "Fitted":
        from mobirisk.epidemic.fitted.model import Fitted

        assert inputs.indoors
        return Fitted(inputs, self.parameters(), streams, follows=self.follows, r0=self.r0)
