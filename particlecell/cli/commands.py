"""The `particlecell` command: a thin layer on the Python calls, which turns errors into exit codes."""

import argparse
import os
import re
import signal
import sys
import traceback
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TextIO

from particlecell import runtime
from particlecell.case.case import Case, load_with_settings, sections_of
from particlecell.case.reading import read_setting
from particlecell.cli.options import measurements, pairs, parser
from particlecell.cli.requeued import starting
from particlecell.errors import InputError, MissingFiredrakeError, SolveError
from particlecell.interrupts import Paused
from particlecell.output.store import derivatives, fitted, optimum
from particlecell.output.store.folder import CASE, CHECKPOINTS, REPORT, SUMMARY, TIMESERIES, check_free
from particlecell.studies.fit import fit
from particlecell.studies.impedance import impedance
from particlecell.studies.optimize import optimize
from particlecell.studies.sensitivity import sensitivity
from particlecell.studies.simulate import simulate
from particlecell.studies.sweep import sweep
from particlecell.studies.sweeps.folder import SWEEP, TABLE
from particlecell.studies.sweeps.grid import read_over
from particlecell.studies.sweeps.table import FINISHED

_EXIT_CODES = {MissingFiredrakeError: 1, InputError: 2, SolveError: 3}
_OF_A_RUN = (*CHECKPOINTS, SUMMARY)
_PICTURES = (".png", ".pdf", ".svg")


def main(arguments: Sequence[str] | None = None) -> int:
    options = parser().parse_args(arguments)
    return exit_code(lambda: _COMMANDS[options.command](options))


def exit_code(work: Callable[[], None]) -> int:
    """Do the work, and say why if it fails."""
    runtime.is_command = True
    try:
        work()
    except (MissingFiredrakeError, InputError, SolveError) as error:
        return _failed(str(error), next(code for kind, code in _EXIT_CODES.items() if isinstance(error, kind)))
    except Paused as pause:
        return _failed(str(pause), pause.exit_code)
    except KeyboardInterrupt:
        return _failed("interrupted; the rows written so far are kept", 128 + signal.SIGINT)
    except Exception:
        _write(traceback.format_exc().rstrip(), sys.stderr)
        runtime.abort_all_ranks(1)
        return 1
    runtime.exit_without_collecting()
    _write("", sys.stderr, end="")  # what a full disk left unwritten would change the exit code
    return 0


def _failed(message: str, code: int) -> int:
    _say(f"particlecell: {message}", sys.stderr)
    if not runtime.all_ranks_arrive():
        if rank := runtime.launcher_rank():
            _write(f"particlecell, on rank {rank}: {message}", sys.stderr)
        runtime.abort_all_ranks(code)
    return code


def _say(text: str, stream: TextIO | None = None) -> None:
    if not runtime.launcher_rank():
        _write(text, stream or sys.stdout)


def _write(text: str, stream: TextIO, end: str = "\n") -> None:
    """If the stream's disk is full, the exit code must still tell what happened."""
    try:
        print(text, file=stream, end=end, flush=True)
    except OSError:
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _case(options: argparse.Namespace) -> tuple[Case, str]:
    """The case, and the name that its results take."""
    case = load_with_settings(options.case, dict(map(read_setting, options.set)))
    return case, options.case.stem if options.case else "paper"


def _init(options: argparse.Namespace) -> None:
    path = _file(options, Path("cell.toml"), (".toml",))
    if not runtime.launcher_rank():
        from particlecell.cli.init.writing import write_case

        _say(write_case(options.file, options.packing, path, options.overwrite))


def _schema(options: argparse.Namespace) -> None:
    from particlecell.cli.json_schema import schema_text

    _say(schema_text().rstrip())


def _doctor(options: argparse.Namespace) -> None:
    from particlecell.cli.doctor import examine

    examine(_say)


def _run(options: argparse.Namespace) -> None:
    case, name = _case(options)
    folder = options.output or Path("results", name)
    try:
        result = simulate(case, folder, **starting(options, folder, _OF_A_RUN, check_free))
    except SolveError as error:
        raise SolveError(f"{error}. The results so far are in {folder}") from None
    _say(f"After {result['Time [s]'][-1]:.6g} s {result.summary['termination']}. See {folder / REPORT}")


def _sensitivity(options: argparse.Namespace) -> None:
    case, name = _case(options)
    folder = options.output or Path("results", f"{name}-sensitivity")
    chosen = {flag: getattr(options, flag) for flag in ("curve", "schedule")}
    chosen |= starting(options, folder, _OF_A_RUN, check_free)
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
    chosen = {flag: getattr(options, flag) for flag in ("evaluations", "schedule")}
    chosen |= starting(options, folder, [fitted.FIT], fitted.check_free)
    found = fit(case, measurements(options), options.vary, noise=noise, output=folder, **chosen)
    width = max(map(len, found.parameters)) + 2
    for key, value in found.parameters.items():
        factor = ", as a factor on its curve" if found.ranges[key]["factor"] else ""
        _say(f"{key:<{width}}{value:12.6g} +- {found.standard_errors[key]:.2g}{factor}")
    met = [f"The voltage is met to {1e3 * found.rmse:.3g} mV RMS."] * ("voltage" in found.misfits)
    met += [
        f"The impedance is met to {100 * size:.3g}% RMS." for name, size in found.misfits.items() if name == "impedance"
    ]
    _say(f"{' '.join(met)} See {folder / REPORT}")


def _optimize(options: argparse.Namespace) -> None:
    case, name = _case(options)
    folder = options.output or Path("results", f"{name}-optimum")
    chosen = {
        flag: getattr(options, flag) for flag in ("maximize", "minimize", "subject_to", "evaluations", "schedule")
    }
    chosen |= starting(options, folder, [optimum.OPTIMUM], optimum.check_free)
    found = optimize(case, options.vary, output=folder, **chosen)
    width = max(map(len, [*found.parameters, *(goal["goal"] for goal in found.goals)])) + 2
    _say(f"{'':<{width}}{'before':>14}{'after':>14}")
    for key, value in found.parameters.items():
        factor = "  as a factor on its curve" if found.ranges[key]["factor"] else ""
        _say(f"{key:<{width}}{found.ranges[key]['before']:14.6g}{value:14.6g}{factor}")
    for goal in found.goals:
        for label, member in ((goal["goal"], "value"), ("  its true extreme", "extreme")):
            if (after := goal["after"][member]) is not None:
                _say(f"{label:<{width}}{goal['before'][member]:14.6g}{after:14.6g}  {goal['unit']}")
    _say(f"{'It converged' if found.converged else 'It has NOT converged'}. See {folder / REPORT}")


def _sweep(options: argparse.Namespace) -> None:
    case, name = _case(options)
    folder = options.output or Path("results", f"{name}-sweep")
    if options.resume and (options.overwrite or not (folder / SWEEP).exists()):
        raise InputError(f"{folder}: --resume needs a sweep there to go on from, and no --overwrite")
    chosen = {flag: getattr(options, flag) for flag in ("jobs", "slurm", "overwrite")}
    counts = Counter(sweep(case, read_over(options.over), folder, **chosen)["Status"].tolist())
    tally = ", ".join(f"{count} {status}" for status, count in counts.items())
    words = f"of the sweep's points: {tally}. See {folder / REPORT} and {folder / TABLE}"
    if set(counts) - {FINISHED, *(("not started", "unfinished") if options.slurm is not None else ())}:
        raise SolveError(words)
    _say(f"O{words[1:]}")


def _impedance(options: argparse.Namespace) -> None:
    if options.case and (options.case / TIMESERIES).exists() and not options.after:
        options.case, options.after = None, options.case
    is_its_own = options.after is not None and options.case is None
    if is_its_own and (options.after / CASE).exists():
        options.case = options.after / CASE
    case, name = _case(options)
    folder = options.output or Path("results", f"{options.after.resolve().name if is_its_own else name}-impedance")
    found = impedance(
        case, options.frequencies, folder, after=options.after, wrt=options.wrt, overwrite=options.overwrite
    )
    _say(
        f"This is the spectrum of {found.summary['state']}, at {found.summary['voltage']:.4f} V. See {folder / REPORT}"
    )


def _check(options: argparse.Namespace) -> None:
    """With data alone there is no case to check. With both, a fault in one leaves the other's report."""
    data, faults = measurements(options), []
    has_case = not data or options.case is not None or bool(options.set)
    if data:
        name = (options.case or Path(os.path.abspath(options.data[0]))).stem
        picture = _file(options, Path("results", f"{name}-data.png"), _PICTURES)
        if has_case and picture == options.output:  # that names the mesh's picture
            picture = picture.with_stem(f"{picture.stem}-data")
        if not runtime.launcher_rank():
            from particlecell.studies.check_data import check_data

            faults = check_data(data, picture, _say)
    if has_case:
        try:
            _check_case(options, "\n" if data else "")
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise InputError("\nparticlecell: ".join(faults))


def _check_case(options: argparse.Namespace, gap: str) -> None:
    case, name = _case(options)
    picture = _file(options, Path("results", f"{name}-mesh.png"), _PICTURES)
    if not runtime.launcher_rank():
        from particlecell.progress import Progress
        from particlecell.studies.check import check, estimate

        _say(gap + estimate(sections_of(case)))
        _say(check(case, picture, Progress(shown=True)))


def _export(options: argparse.Namespace) -> None:
    from particlecell.studies.export import export

    case, name = _case(options)
    path = _file(options, Path("results", f"{name}-bpx.json"), (".json",))
    _say(export(case, path, options.overwrite, tables=not options.no_tables))


def _report(options: argparse.Namespace) -> None:
    default = options.folders[0] / REPORT if len(options.folders) == 1 else Path("comparison.html")
    page = _file(options, default, (".html",))
    if not runtime.launcher_rank():
        from particlecell.studies.reports import write_report

        write_report(options.folders, page)
        _say(f"See {page}")


def _animate(options: argparse.Namespace) -> None:
    name = "-".join(re.findall(r"\w+", options.field.partition("[")[0].lower()))
    path = _file(options, options.folder / f"{name}.gif", (".gif",))
    if not runtime.launcher_rank():
        from particlecell.output.report.animation import write_animation

        write_animation(options.folder, options.field, path)
        _say(f"See {path}")


def _file(options: argparse.Namespace, default: Path, suffixes: tuple[str, ...]) -> Path:
    """Where a command's one file goes. -o names the file, or a folder for it."""
    if options.output is None:
        return default
    if options.output.suffix.lower() in suffixes:
        return options.output
    if options.output.is_dir() or not options.output.suffix:
        return options.output / default.name
    raise InputError(f"-o {options.output}: name a folder, or a file that ends in {' or '.join(suffixes)}")


_COMMANDS = {
    "init": _init,
    "schema": _schema,
    "doctor": _doctor,
    "run": _run,
    "check": _check,
    "sensitivity": _sensitivity,
    "fit": _fit,
    "optimize": _optimize,
    "sweep": _sweep,
    "impedance": _impedance,
    "export": _export,
    "report": _report,
    "animate": _animate,
}
