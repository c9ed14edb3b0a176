"""A forecast's verdict in words. Each sentence, hatch and table on trust starts here."""

from typing import NamedTuple

from ktarma.outlook.variables import BETTER, HOLD

SHOWN, NOT_SHOWN, UNVERIFIED = "Skill shown", "No skill shown", "Unverified"
WORSE, TOO_NARROW = "worse than climatology", "ranges too narrow"
_GAIN = "a gain of {gain} on the seasonal fit, with an interval of {low} to {high}"


class Advice(NamedTuple):
    verdict: str  # one of the three above, and perhaps a colon and a fault
    sentence: str  # with {gain}, {low}, {high} and {held} left to fill in


def advice(skill: str, ranges: str, begun: bool) -> Advice:
    """From the variables of these names. A season that has `begun` is judged on what is to come."""
    kind, _, reason = skill.partition(": ")
    if skill != BETTER and kind != "none":
        reason = reason.rstrip(".").replace("{", "(").replace("}", ")")
        return Advice(UNVERIFIED, f"Unverified, so use it with care: {reason}.")
    past = "past forecasts of " + ("the months still to come" if begun else "this time of year")
    past += ", made this far ahead,"
    holds = ranges == HOLD
    held = f"Their 90% ranges held {'only ' * (not holds)}{{held}} of the time."
    if reason == WORSE:
        verdict, lead, found = f"{NOT_SHOWN}: {WORSE}", "Do not rely on it", f"did {WORSE} here"
        return Advice(verdict, f"{lead}: {past} {found}. {held}")
    if skill == BETTER:
        verdict, found = SHOWN, f"had {_GAIN}"
        lead = "Worth using" if holds else "Use the lean, but allow for a wider range"
    else:
        verdict = NOT_SHOWN
        found = "did no better than climatology here"
        if "seasonal" in reason:
            found = f"showed no clear skill here. They had {_GAIN}"
        lead = "Trust the range, not the lean" if holds else "Trust neither the lean nor the range"
        if begun:
            lead = "Only the rain so far is news" + ", and the range is too narrow" * (not holds)
    return Advice(verdict + f": {TOO_NARROW}" * (not holds), f"{lead}: {past} {found}. {held}")
