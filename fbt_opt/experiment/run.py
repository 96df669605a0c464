"""`run`: carry out an experiment file."""

import sys
from pathlib import Path

from fbt_opt.experiment.check import differences
from fbt_opt.experiment.compute import compute
from fbt_opt.experiment.file import read_experiment
from fbt_opt.experiment.folder import read_manifest, replacing
from fbt_opt.experiment.results import write_results
from fbt_opt.model import checks
from fbt_opt.model.errors import FbtError
from fbt_opt.store.files import PathLike
from fbt_opt.store.folders import folder_path
from fbt_opt.sweeps.runner import job_count

_MOST_DIFFERENCES = 30


def run(
    file: PathLike,
    *,
    out: PathLike | None = None,
    check: bool = False,
    jobs: int | None = None,
    progress: bool = True,
    force: bool = False,
    allow_code: bool = False,
) -> Path:
    """Run the experiment in a TOML file, and return the folder of its results.

    That is `out`, by default results/NAME for NAME.toml. `force` replaces earlier results there.
    With `check` nothing is written: the run is compared with the stored results, and FbtError
    names what differs. `jobs` is passed to the sweeps, and does not change any result.
    An experiment that names a family as FILE.py:NAME runs that file, so it needs `allow_code`.
    """
    experiment = read_experiment(file, checks.flag("allow_code", allow_code))
    folder = Path("results") / Path(file).stem if out is None else folder_path(out)
    job_count(jobs, 0)

    def announce(line: str) -> None:
        if progress:
            print(line, file=sys.stderr)

    if not check:
        with replacing(folder, force=force) as fresh:
            write_results(experiment, compute(experiment, jobs, announce), fresh)
        return folder
    checks.unused("with `check`, which writes nothing", force=force)
    manifest = read_manifest(folder)
    found = list(
        differences(experiment, compute(experiment, jobs, announce), folder, manifest, announce)
    )
    if found:
        lines = [f"the results in {folder} differ from a fresh run:", *found[:_MOST_DIFFERENCES]]
        if len(found) > _MOST_DIFFERENCES:
            lines.append(f"and {len(found) - _MOST_DIFFERENCES} more")
        raise FbtError("\n  ".join(lines))
    return folder
