"""Which report a folder gets: that of a sweep, of a fit, of an optimisation, of spectra or of runs."""

from collections.abc import Sequence
from pathlib import Path

from particlecell.errors import InputError
from particlecell.output.report.fit import write_fit_report
from particlecell.output.report.impedance import write_impedance_report
from particlecell.output.report.optimum import write_optimum_report
from particlecell.output.report.run import write_run_report
from particlecell.output.store import fitted, optimum, spectrum
from particlecell.output.store import folder as files
from particlecell.studies.sweeps.folder import SWEEP
from particlecell.studies.sweeps.report import write_sweep_report


def write_report(folders: Sequence[Path], path: Path) -> None:
    if spectra := [
        one for one in folders if (one / spectrum.SUMMARY).exists() and not (one / files.TIMESERIES).exists()
    ]:
        if len(spectra) < len(folders):
            raise InputError(f"{spectra[0]}: holds a spectrum, which can be shown only beside other spectra")
        write_impedance_report(folders, path)
        return
    for folder in folders:
        if (folder / SWEEP).exists():
            if len(folders) > 1:
                raise InputError(
                    f"{folder}: holds a sweep, which has a report of its own; name it alone, or its points"
                )
            write_sweep_report(folder, path)
            return
        for name, work, write in (
            (fitted.FIT, "a fit", write_fit_report),
            (optimum.OPTIMUM, "an optimisation", write_optimum_report),
        ):
            if (folder / name).exists() and not (folder / files.TIMESERIES).exists():
                if len(folders) > 1:
                    raise InputError(
                        f"{folder}: holds {work}, which has a report of its own; name it alone, or run its case"
                    )
                write(folder, path)
                return
    write_run_report(folders, path)
