"""The files that a case's steps name. Their rows become part of the case, which so stands alone."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from particlecell.case.messages import show
from particlecell.case.paths import located
from particlecell.case.protocol.profiles import Profile, read_profile
from particlecell.case.schema import Sections
from particlecell.errors import InputError


def with_profiles(case: Sections, folders: Sequence[Path]) -> Sections:
    """The case, with a profile for each name that it lacks. An InputError starts with the step."""
    profiles = dict(case.protocol.profiles)
    for step in case.protocol.distinct_steps:
        if (name := step.profile) is not None and name not in profiles:
            try:
                profiles[name] = _read(located(name, folders))
            except ValueError as error:
                raise InputError(f"{show(step.text)}: {error}") from None
    return case.model_copy(update={"protocol": case.protocol.model_copy(update={"profiles": profiles})})


def forget_files(protocol: dict[str, Any]) -> None:
    """Drop the profiles that came from files, so that new steps read those as they are now."""
    if isinstance(profiles := protocol.get("profiles"), dict):
        protocol["profiles"] = {name: one for name, one in profiles.items() if not getattr(one, "from_file", False)}


def _read(path: Path) -> Profile:
    from particlecell.data.profile import read_currents  # the readers are slow to import

    rows, notices = read_currents(path)
    try:
        return replace(read_profile(rows), from_file=True, notices=tuple(notices))
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
