"""The `particlecell` command: a thin layer on the Python calls, which turns errors into exit codes."""

import argparse
import sys
import traceback
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from typing import TextIO

from particlecell import runtime
from particlecell.case.case import Case, load_with_settings, sections_of
from particlecell.case.reading import read_setting
from particlecell.errors import InputError, MissingFiredrakeError, SolveError
from particlecell.output.folder import REPORT
from particlecell.studies.simulate import simulate

_EXIT_CODES = {MissingFiredrakeError: 1, InputError: 2, SolveError: 3}
_INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    try:
        options.command(options)
    except (MissingFiredrakeError, InputError, SolveError) as error:
        _say(f"particlecell: {error}", sys.stderr)
        runtime.wait_for_all_ranks()
        return _EXIT_CODES[type(error)]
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


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="particlecell",
        description="Simulate a lithium-ion cell with its particles, binder, fibres and electrolyte resolved.",
        epilog="Exit codes: 0 finished or reached a cut-off, 2 bad input, 3 the solve stopped early.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"particlecell {metadata.version('particlecell')}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, summary: str, output: str, output_help: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary.capitalize() + ".", allow_abbrev=False)
        sub.add_argument("-o", "--output", type=Path, metavar=output, help=output_help)
        return sub

    run = command("run", "run a case and write its results", "DIR", "the results folder (default: results/NAME)")
    run.add_argument("--overwrite", action="store_true", help="replace results that the folder already holds")
    run.set_defaults(command=_run)
    check = command(
        "check", "validate, mesh, describe and draw a case", "FILE", "the picture (default: results/NAME-mesh.png)"
    )
    check.set_defaults(command=_check)
    for sub in (run, check):
        sub.add_argument("case", nargs="?", type=Path, metavar="CASE", help="a TOML file (default: the paper's cell)")
        sub.add_argument(
            "--set", action="append", default=[], metavar="KEY=VALUE", help="change one key; may be repeated"
        )
    report = command(
        "report",
        "write the report of one run, or of several side by side",
        "FILE",
        "the page (default: DIR/report.html, or comparison.html for several)",
    )
    report.add_argument("folders", nargs="+", type=Path, metavar="DIR")
    report.set_defaults(command=_report)
    return parser
