"""The command line's grammar."""

import argparse
from collections.abc import Callable
from importlib import metadata
from pathlib import Path
from typing import Any

from particlecell.case.reading import read_setting
from particlecell.data.description import Data
from particlecell.errors import InputError
from particlecell.studies.arguments import SCHEDULES
from particlecell.studies.objectives import OBJECTIVES


def parser() -> argparse.ArgumentParser:
    main = argparse.ArgumentParser(
        prog="particlecell",
        description="Simulate a lithium-ion cell with its particles, binder, fibres and electrolyte resolved.",
        epilog="Exit codes: 0 finished or reached a cut-off, 2 bad input, 3 the solve stopped early, "
        "75 a signal stopped it and --resume continues it.",
        allow_abbrev=False,
    )
    main.add_argument("--version", action="version", version=f"particlecell {metadata.version('particlecell')}")
    commands = main.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, summary: str, output: str, output_help: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=_sentence(summary), allow_abbrev=False)
        sub.add_argument("-o", "--output", type=Path, metavar=output, help=output_help)
        sub.set_defaults(command=name)
        return sub

    _init(command("init", "write a short, commented case to start from", "CASE", "the case (default: cell.toml)"))
    folder = "the results folder (default: results/NAME{})".format
    run = command("run", "run a case and write its results", "DIR", folder(""))
    check = command(
        "check",
        "validate, mesh, describe and draw a case, or say how data files are read",
        "FILE",
        "the picture (default: results/NAME-mesh.png, and results/NAME-data.png for data)",
    )
    sensitivity = command("sensitivity", "run a case and differentiate the run", "DIR", folder("-sensitivity"))
    fit = command("fit", "fit keys of a case to measured data", "DIR", folder("-fit"))
    optimize = command("optimize", "find the keys that make a run's outcome the best", "DIR", folder("-optimum"))
    sweep = command("sweep", "run a case over a grid of values", "DIR", folder("-sweep"))
    impedance = command("impedance", "find the cell's impedance spectrum", "DIR", folder("-impedance"))
    export = command(
        "export",
        "write the homogenised cell as a BPX file, with tables of its swelling",
        "FILE",
        "the BPX file (default: results/NAME-bpx.json); the tables go into a folder beside it",
    )
    for sub in (run, check, sensitivity, fit, optimize, sweep, impedance, export):
        sub.add_argument("case", nargs="?", type=Path, metavar="CASE", help="a TOML file (default: the paper's cell)")
        _repeated(sub, "--set", "KEY=VALUE", "change one key")
    for sub in (run, sensitivity):
        sub.add_argument("--resume", action="store_true", help="go on from the checkpoint in the folder")
    _data(check, required=False)
    _sensitivity(sensitivity)
    _fit(fit)
    _optimize(optimize)
    _sweep(sweep)
    _impedance(impedance)
    export.add_argument("--no-tables", action="store_true", help="write the BPX file alone, which takes no run")
    export.add_argument("--overwrite", action="store_true", help="replace the file, and the tables beside it")
    for sub in (sensitivity, fit, optimize):
        choices = ", ".join(SCHEDULES)
        sub.add_argument(
            "--schedule", default="disk", metavar="NAME", help=f"how states are kept: {choices} (default: disk)"
        )
    for sub in (run, sensitivity, fit, optimize, sweep, impedance):
        sub.add_argument("--overwrite", action="store_true", help="replace results that the folder already holds")
    report = command(
        "report",
        "write the report of a run, a fit, an optimisation, a sweep or a spectrum, or of several runs or spectra",
        "FILE",
        "the page (default: DIR/report.html, or comparison.html for several)",
    )
    report.add_argument("folders", nargs="+", type=Path, metavar="DIR")
    _animate(command("animate", "write an animation of a run's field", "GIF", "the file (default: DIR/FIELD.gif)"))
    for name, summary in (
        ("schema", "print the JSON schema with which editors complete and check a case"),
        ("doctor", "describe the installation, try a small solve on two ranks, and say what to mend"),
    ):
        sub = commands.add_parser(name, help=summary, description=_sentence(summary), allow_abbrev=False)
        sub.set_defaults(command=name)
    return main


def _sentence(summary: str) -> str:
    return f"{summary[0].upper()}{summary[1:]}."


def _init(sub: argparse.ArgumentParser) -> None:
    source = "a BPX file, a segmented scan or a mesh (default: the paper's cell)"
    sub.add_argument("file", nargs="?", type=Path, metavar="FILE", help=source)
    sub.add_argument("--packing", action="store_true", help="make the electrodes random packings of spheres")
    sub.add_argument("--overwrite", action="store_true", help="replace the case, and the schema beside it")


def _animate(sub: argparse.ArgumentParser) -> None:
    sub.add_argument("folder", type=Path, metavar="DIR", help="the run's results folder")
    field = "a field's name, with or without its unit (default: Stoichiometry)"
    sub.add_argument("--field", default="Stoichiometry", help=field)


def _repeated(sub: argparse.ArgumentParser, flag: str, value: str, summary: str) -> None:
    sub.add_argument(flag, action="append", default=[], metavar=value, help=f"{summary}; may be repeated")


def _sensitivity(sub: argparse.ArgumentParser) -> None:
    sub.add_argument("--wrt", action="append", required=True, metavar="KEY[,KEY...]", help="keys to differentiate by")
    sub.add_argument(
        "--objective", default="mean_voltage", metavar="NAME", help=f"{', '.join(OBJECTIVES)} (default: the first)"
    )
    sub.add_argument("--curve", action="store_true", help="also write dV(t)/dKEY")


def _data(sub: argparse.ArgumentParser, required: bool) -> None:
    files = "cyclers' files, impedance spectra, workbooks, MATLAB or BPX files, or runs' folders"
    sub.add_argument("--data", action="extend", nargs="+", required=required, default=[], metavar="FILE", help=files)
    each = "for all files, or for each in turn"
    _repeated(sub, "--table", "NAME", f"the sheet, MATLAB struct or BPX curve to use, {each}")
    _repeated(sub, "--cycle", "N[:M]", f"the cycles to use, {each}")
    _repeated(sub, "--step", "N[:M]", f"the steps to use, {each}")
    _repeated(sub, "--time", "START:END", f"the seconds to use, {each}")
    _repeated(sub, "--discharge", "SIGN", f"positive or negative: the sign of a discharge current, {each}")
    _repeated(sub, "--column", "QUANTITY=HEADER", "name the column of a quantity")


def _fit(sub: argparse.ArgumentParser) -> None:
    _data(sub, required=True)
    several: dict[str, Any] = {"action": "extend", "nargs": "+", "required": True}
    sub.add_argument("--vary", metavar="KEY[=LOW:HIGH]", help="keys to fit, with any bounds", **several)
    _repeated(sub, "--set-each", "KEY=A,B,...", "give a key one value for each file")
    _repeated(sub, "--noise", "QUANTITY=SIZE", "the misfit that counts as 1, in SI units, as in force=5")
    sub.add_argument("--evaluations", type=int, default=50, metavar="N", help="the most points to try (default: 50)")
    sub.add_argument("--resume", action="store_true", help="go on from the best point of the fit in the folder")


def _optimize(sub: argparse.ArgumentParser) -> None:
    sense = sub.add_mutually_exclusive_group(required=True)
    sense.add_argument("--maximize", metavar="OBJECTIVE", help=f"what to raise: {', '.join(OBJECTIVES)}")
    sense.add_argument("--minimize", metavar="OBJECTIVE", help="or what to lower, of the same")
    several: dict[str, Any] = {"action": "extend", "nargs": "+"}
    sub.add_argument("--vary", metavar="KEY=LOW:HIGH", required=True, help="keys and their bounds", **several)
    limits = "limits on other objectives, in quotes, as in 'temperature_rise<=10'"
    sub.add_argument("--subject-to", metavar="LIMIT", default=[], help=limits, **several)
    sub.add_argument("--evaluations", type=int, default=50, metavar="N", help="the most points to try (default: 50)")
    sub.add_argument("--resume", action="store_true", help="go on from the best point in the folder")


def _sweep(sub: argparse.ArgumentParser) -> None:
    sub.add_argument(
        "--over", action="extend", nargs="+", required=True, metavar="KEY=A,B,C", help="keys and their values"
    )
    sub.add_argument("--jobs", type=int, metavar="N", help="points at a time (default: as cores and memory allow)")
    sub.add_argument(
        "--slurm",
        action="extend",
        nargs="*",
        metavar="NAME=VALUE",
        help="submit a job array, with these options of sbatch, such as time=2:00:00",
    )
    sub.add_argument("--resume", action="store_true", help="insist on an earlier sweep, which is gone on with anyway")


def _impedance(sub: argparse.ArgumentParser) -> None:
    spacing = "in Hz, spaced evenly in the logarithm, with both ends"
    sub.add_argument("--frequencies", required=True, metavar="LOW:HIGH:COUNT", help=spacing)
    after = "take the cell as the run in this folder left it; CASE is then that run's by default"
    sub.add_argument("--after", type=Path, metavar="DIR", help=after)
    _repeated(sub, "--wrt", "KEY[,KEY...]", "also write the derivatives by these keys")


def measurements(options: argparse.Namespace) -> list[Data]:
    """The files of --data, each with its share of the options."""
    count = len(options.data)
    for flag in ("table", "cycle", "step", "time", "discharge", "column"):
        if getattr(options, flag) and not count:
            raise InputError(f"--{flag}: says how to read a data file; name one with --data")

    def for_each(flag: str, texts: list[str], read: Callable[[str], Any], wanted: str) -> list[Any]:
        if len(texts) not in (0, 1, count):
            raise InputError(f"{flag}: has {len(texts)} values, and --data has {count}; give one, or one for each file")
        values = []
        for text in texts:
            try:
                values.append(None if text.strip() == "all" else read(text))
            except ValueError:
                raise InputError(f"{flag} {text}: write {wanted}") from None
        return values if len(values) == count else (values or [None]) * count

    numbers = "a whole number, or the first and the last as in 2:4"
    chosen = {
        "table": for_each("--table", options.table, str, ""),
        "cycle": for_each("--cycle", options.cycle, _numbers, numbers),
        "step": for_each("--step", options.step, _numbers, numbers),
        "time": for_each("--time", options.time, _times, "the start and the end in seconds, as in 600:4200 or :4200"),
        "discharge": for_each("--discharge", options.discharge, str.lower, ""),
    }
    own = {
        key: for_each(f"--set-each {key}", texts.split(","), lambda text: read_setting(f"key={text}")[1], "")
        for key, texts in pairs("--set-each", getattr(options, "set_each", []), "KEY=A,B,...").items()
    }
    columns = pairs("--column", options.column, "QUANTITY=HEADER") or None
    return [
        Data(
            source,
            columns=columns,
            values={key: values[number] for key, values in own.items()},
            **{name: values[number] for name, values in chosen.items()},
        )
        for number, source in enumerate(options.data)
    ]


def pairs(flag: str, texts: list[str], form: str) -> dict[str, str]:
    for text in texts:
        if "=" not in text:
            raise InputError(f"{flag} {text}: write it as {form}")
    return {name.strip(): value.strip() for name, _, value in (text.partition("=") for text in texts)}


def _numbers(text: str) -> int | tuple[int, int]:
    first, colon, last = text.partition(":")
    return (int(first), int(last)) if colon else int(first)


def _times(text: str) -> tuple[float | None, float | None]:
    start, end = (float(part) if part.strip() else None for part in text.split(":"))
    return start, end
