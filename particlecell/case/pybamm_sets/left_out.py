"""The sentence on the values of a set that a case has no use for."""

import re
from collections import Counter
from collections.abc import Collection

# Physics that the model lacks, with the pattern of its parameters' names.
_TOPICS = {
    "all of cracking": r"crack|Paris' law",
    "all of loss of active material": r"\bLAM\b|critical stress",
    "the rest of SEI growth": r"\bSEI\b|\bEC |solvent concentration|interstitial",
    "the rest of lithium plating": r"plating|plated|stripping|Dead lithium|Lithium metal partial",
    "all of tabs and edges": r"\btab\b|^Edge heat",
}
# A set that PyBaMM made from a BPX file keeps that file's fields. Their values are in its parameters and functions too.
_FROM_BPX = "Number of electrode pairs connected in parallel to make a cell"
_COPIES = {
    "all of the copies of BPX fields that PyBaMM has converted": r"(in|ax)imum stoichiometry$|per unit volume|"
    r"rate constant|[Tt]ransport efficiency$|(diffus|conduct)ivity activation|^Number of electrode pairs|"
    r"^(Electrode area|External surface area|Volume|Density|Specific heat capacity|Thickness) \[|^Porosity$"
}


def left_out(names: Collection[str]) -> list[str]:
    """One sentence, or none."""
    topics, others = Counter[str](), []
    patterns = _TOPICS | (_COPIES if _FROM_BPX in names else {})
    for name in names:
        if topic := next((topic for topic, pattern in patterns.items() if re.search(pattern, name)), None):
            topics[topic] += 1
        else:
            others.append(f'"{name}"')
    whole = [f"{topic} ({count} value{'s' * (count > 1)})" for topic, count in topics.items()]
    return [f"Left out of the PyBaMM set: {'; '.join([*whole, *others])}."] if whole or others else []
