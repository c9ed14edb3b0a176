"""Monthly rainfall forecasts with Kumaraswamy–Teissier ARMA models.

Only the names in `__all__` are public. They load on first use, so that the command and
the workflow's short jobs import no more than they need.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ktarma.api.fitted import load_outlook
    from ktarma.api.outlook import Outlook, score
    from ktarma.data.labelled import read_rain
    from ktarma.model.distribution import kumaraswamy_teissier
    from ktarma.model.models import KARMA, KTARMA, BetaARMA
    from ktarma.model.storage import load_fit
    from ktarma.report.plotting import plot_outlook

__version__ = "1.0.0"
__all__ = [
    "KARMA",
    "KTARMA",
    "BetaARMA",
    "Outlook",
    "kumaraswamy_teissier",
    "load_fit",
    "load_outlook",
    "plot_outlook",
    "read_rain",
    "score",
]

_HOMES = {
    "KARMA": "model.models",
    "KTARMA": "model.models",
    "BetaARMA": "model.models",
    "Outlook": "api.outlook",
    "kumaraswamy_teissier": "model.distribution",
    "load_fit": "model.storage",
    "load_outlook": "api.fitted",
    "plot_outlook": "report.plotting",
    "read_rain": "data.labelled",
    "score": "api.outlook",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'ktarma' has no attribute '{name}'")
    return getattr(import_module(f"ktarma.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
