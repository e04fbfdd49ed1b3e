"""The values of `errors.model`. A new model is one file, and one entry here."""

from .bootstrap import BOOTSTRAP
from .gaussian import GAUSSIAN
from .measured import MEASURED
from .model import ErrorModel
from .student import STUDENT

MODELS: dict[str, ErrorModel] = {
    "measured": MEASURED,
    "gaussian": GAUSSIAN,
    "student": STUDENT,
    "bootstrap": BOOTSTRAP,
}
