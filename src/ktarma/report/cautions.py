"""What a reader must know before using the outlook."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ktarma.report.advice import UNVERIFIED
from ktarma.report.periods import Outlooks
from ktarma.report.sentences import share, trust
from ktarma.report.study import Study

_MOST_REASONS = 3


def cautions(study: Study, outlooks: Outlooks, origin: Mapping[str, Any], noun: str) -> list[str]:
    """`origin` is provenance.json."""
    texts = list(origin.get("stale", []))
    if as_of := outlooks.zones.attrs.get("as_of"):
        texts.append(
            f"This outlook is reissued as it stood with data up to {as_of}. It is not filed."
        )
    if study["outlook"].provisional.any():
        texts.append(
            "The latest rainfall is provisional, and the outlook may change when it is final."
        )
    if (outlooks.zones.verdict == UNVERIFIED).all():
        texts.append(trust(outlooks, noun))
    return texts + _behind(outlooks.finest.stale.to_numpy().astype(str), noun)


def _behind(stale: np.ndarray, noun: str) -> list[str]:
    """One sentence, however many places have an input that ends early."""
    reasons, counts = np.unique(stale[stale != ""], return_counts=True)
    if not len(reasons):
        return []
    commonest = reasons[np.argsort(-counts, kind="stable")[:_MOST_REASONS]]
    where = f" in {share(counts.sum(), len(stale), noun)}" * bool(counts.sum() < len(stale))
    more = "; and more" * (len(reasons) > _MOST_REASONS)
    return [f"The outlook is weaker than usual{where}, since {'; '.join(commonest)}{more}."]
