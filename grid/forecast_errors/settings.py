"""The `errors` group of settings. A new model is one file, and one entry in `MODELS`."""

from pydantic import Field, field_validator

from ...core.settings import spelled
from ..case.record import KINDS
from .bootstrap import BOOTSTRAP
from .gaussian import GAUSSIAN
from .measured import MEASURED
from .model import ErrorModel
from .parameters import ErrorParameters
from .student import STUDENT

MODELS: dict[str, ErrorModel] = {
    "measured": MEASURED,
    "gaussian": GAUSSIAN,
    "student": STUDENT,
    "bootstrap": BOOTSTRAP,
}


class ErrorSettings(ErrorParameters):
    """How load, wind and solar miss their forecasts, and whether plants trip."""

    model: str = Field(default="measured", description=f"The error model: {', '.join(MODELS)}.")

    @field_validator("model")
    @classmethod
    def _refuse_an_unknown_model(cls, name: str) -> str:
        name = spelled(name, MODELS)
        if name not in MODELS:
            raise ValueError(f"it should be one of {', '.join(MODELS)}")
        return name

    @property
    def persistent(self) -> bool:
        """Whether some of the errors last from one interval to the next."""
        return self.fitted.persistent or MODELS[self.model].persistent(self)

    def describe(self, step_h: float) -> str:
        """What a run assumed, in plain words."""
        errors = MODELS[self.model].describe(self, step_h)
        if fitted := self.fitted.describe():
            sentences = [f"{fitted}. Any other errors are {errors}."]
        else:
            sentences = [f"Forecast errors are {errors}."]
        scales = [
            f"{self.scale_of(k):.3g} for {kind}"
            for k, kind in enumerate(KINDS)
            if self.scale_of(k) != 1
        ]
        if scales:
            sentences.append(f"Errors are multiplied by {', '.join(scales)}.")
        if self.outages:
            sentences.append(
                f"Plants trip at random, and balancing covers each for {self.outage_hours:g} h."
            )
        return " ".join(sentences)
