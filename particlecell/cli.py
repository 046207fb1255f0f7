"""The `particlecell` command: a thin layer on the Python calls, which turns errors into exit codes."""

import argparse
import signal
import sys
import traceback
from collections.abc import Sequence
from pathlib import Path
from typing import TextIO

from particlecell import runtime
from particlecell.case.case import Case, load_with_settings, sections_of
from particlecell.case.reading import read_setting
from particlecell.errors import InputError, MissingFiredrakeError, SolveError
from particlecell.options import measurements, pairs, parser
from particlecell.output import derivatives
from particlecell.output.fitted import FIT
from particlecell.output.folder import REPORT
from particlecell.studies.fit import fit
from particlecell.studies.sensitivity import sensitivity
from particlecell.studies.simulate import simulate

_EXIT_CODES = {MissingFiredrakeError: 1, InputError: 2, SolveError: 3}
_INTERRUPTED, _RESUMABLE = 130, 75


class _Paused(Exception):
    """A signal stopped work that can go on."""


def main(arguments: Sequence[str] | None = None) -> int:
    options = parser().parse_args(arguments)
    try:
        _COMMANDS[options.command](options)
    except (MissingFiredrakeError, InputError, SolveError) as error:
        _say(f"particlecell: {error}", sys.stderr)
        runtime.wait_for_all_ranks()
        return _EXIT_CODES[type(error)]
    except _Paused as pause:
        _say(f"particlecell: {pause}", sys.stderr)
        return _RESUMABLE
    except KeyboardInterrupt:
        _say("particlecell: interrupted; the rows written so far are kept", sys.stderr)
        return _INTERRUPTED
    except Exception:
        traceback.print_exc()
        runtime.abort_all_ranks()
        return 1
    return 0


def _say(text: str, stream: TextIO | None = None) -> None:
    if not runtime.launcher_rank():
        print(text, file=stream, flush=True)


def _case(options: argparse.Namespace) -> tuple[Case, str]:
    """The case, and the name that its results take."""
    case = load_with_settings(options.case, dict(map(read_setting, options.set)))
    return case, options.case.stem if options.case else "paper"


def _run(options: argparse.Namespace) -> None:
    case, name = _case(options)
    folder = options.output or Path("results", name)
    try:
        result = simulate(case, folder, overwrite=options.overwrite)
    except SolveError as error:
        raise SolveError(f"{error}. The results so far are in {folder}") from None
    _say(f"After {result['Time [s]'][-1]:.6g} s {result.summary['termination']}. See {folder / REPORT}")


def _sensitivity(options: argparse.Namespace) -> None:
    case, name = _case(options)
    folder = options.output or Path("results", f"{name}-sensitivity")
    chosen = {"curve": options.curve, "schedule": options.schedule, "overwrite": options.overwrite}
    try:
        found = sensitivity(case, options.wrt, options.objective, output=folder, **chosen)
    except SolveError as error:
        raise SolveError(f"{error}. There is no gradient. The results so far are in {folder}") from None
    width = max(map(len, found.gradient)) + 2
    _say(f"{found.objective} = {found.value:.8g} {found.unit}\n{'':<{width}}{'p':>12}{'dJ/dp':>14}{'p dJ/dp':>14}")
    for key, scaled in derivatives.ranked(found).items():
        _say(f"{key:<{width}}{found.parameters[key]:12.5g}{found.gradient[key]:+14.5e}{scaled:+14.5e}")
    _say(f"See {folder / REPORT}")


def _fit(options: argparse.Namespace) -> None:
    case, name = _case(options)
    folder = options.output or Path("results", f"{name}-fit")
    sizes = pairs("--noise", options.noise, "QUANTITY=SIZE")
    noise = dict(read_setting(f"{quantity or '?'}={size}") for quantity, size in sizes.items())
    chosen = {flag: getattr(options, flag) for flag in ("evaluations", "overwrite", "resume", "schedule")}
    usual = signal.signal(signal.SIGTERM, signal.default_int_handler)  # a batch system's time limit
    try:
        found = fit(case, measurements(options), options.vary, noise=noise, output=folder, **chosen)
    except KeyboardInterrupt:
        if (folder / FIT).exists():
            raise _Paused(f"interrupted; {folder / FIT} has the best point so far, and --resume goes on") from None
        raise
    finally:
        signal.signal(signal.SIGTERM, usual)
    width = max(map(len, found.parameters)) + 2
    for key, value in found.parameters.items():
        factor = ", as a factor on its curve" if found.ranges[key]["factor"] else ""
        _say(f"{key:<{width}}{value:12.6g} +- {found.standard_errors[key]:.2g}{factor}")
    _say(f"The voltage is met to {1e3 * found.rmse:.3g} mV RMS. See {folder / REPORT}")


def _check(options: argparse.Namespace) -> None:
    case, name = _case(options)
    picture = _file(options, Path("results", f"{name}-mesh.png"), (".png", ".pdf", ".svg"))
    if not runtime.launcher_rank():
        from particlecell.progress import Progress
        from particlecell.studies.check import check

        _say(check(sections_of(case), picture, Progress(shown=True)))


def _report(options: argparse.Namespace) -> None:
    default = options.folders[0] / REPORT if len(options.folders) == 1 else Path("comparison.html")
    page = _file(options, default, (".html",))
    if not runtime.launcher_rank():
        from particlecell.output.report import write_report

        write_report(options.folders, page)
        _say(f"See {page}")


def _file(options: argparse.Namespace, default: Path, suffixes: tuple[str, ...]) -> Path:
    """Where a picture or a page goes. -o names the file, or a folder for it."""
    if options.output is None:
        return default
    if options.output.suffix.lower() in suffixes:
        return options.output
    if options.output.is_dir() or not options.output.suffix:
        return options.output / default.name
    raise InputError(f"-o {options.output}: name a folder, or a file that ends in {' or '.join(suffixes)}")


_COMMANDS = {"run": _run, "check": _check, "sensitivity": _sensitivity, "fit": _fit, "report": _report}
