"""Finding a problem's study in a storage, and reading and writing its trials."""

import dataclasses
import hashlib
import itertools
import json
import math
from collections.abc import Callable, Mapping
from typing import Any

import optuna
import pandas as pd
from optuna.storages import BaseStorage
from optuna.trial import FrozenTrial, TrialState

from fbt_opt.designs.design import Design
from fbt_opt.designs.design_file import loads
from fbt_opt.designs.scored_filter import coefficient_cells
from fbt_opt.families import FAMILIES, TRANSFORMS
from fbt_opt.families.building import failure_summary
from fbt_opt.model import checks
from fbt_opt.model.errors import InputError
from fbt_opt.model.quantities import TRANSFORM_PARAMS
from fbt_opt.model.spec import Spec
from fbt_opt.search.frames import typed_frame
from fbt_opt.search.scan import INFEASIBLE

FORMAT = 1
MAX_TRIALS = 100_000

# The fields that are in every study's name. Never add one: it would rename the stored studies.
_NAMING_FIELDS = frozenset(
    {"target", "band", "fs", "metric", "unit_slope", "guard", "stopband", "attenuation"}
    | {"max_pole_radius", "max_noise_gain", "max_phase_error"}
)
# Values this close are the same value, computed on another machine.
_SAME_VALUE = 1e-9

_TRIAL_COLUMNS = ("source", "family", "order", "I", "d", "N")
_TRIAL_SCORES = ("E", "peak", "noise_gain", "phase_error", "pole_radius", "complex_error")


def check_effort(seed: Any, trials: Any) -> tuple[int, int]:
    """Return a valid seed and number of trials."""
    return checks.whole("seed", seed, 0, 2**32 - 1), checks.whole("trials", trials, 0, MAX_TRIALS)


def spec_identity(spec: Spec) -> dict[str, Any]:
    """Return what `spec` adds to a study's name. A newer field counts only off its default."""
    values = dataclasses.asdict(spec)
    return {
        field.name: values[field.name]
        for field in dataclasses.fields(spec)
        if field.name in _NAMING_FIELDS or values[field.name] != field.default
    }


def find_study(
    storage: BaseStorage, identity: Mapping[str, Any], merit: Callable[[Design], float] | None
) -> optuna.Study:
    """Return the study of the problem that `identity` describes, creating it if need be.

    No name tells two objectives apart: they may differ in a captured value, or in a file that they
    read. So given a `merit`, a study is continued only if that reproduces the value of each trial.
    """
    digest = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:10]
    for count in itertools.count(1):
        name = f"fbt-opt-{digest}" if count == 1 else f"fbt-opt-{digest}-{count}"
        study = optuna.create_study(
            study_name=name, storage=storage, direction="minimize", load_if_exists=True
        )
        if study.user_attrs.get("format", FORMAT) != FORMAT:
            raise InputError(f"the study {name} in `storage` needs a newer fbt-opt")
        if merit is None or _reproduces(study, merit):
            break
    study.set_user_attr("format", FORMAT)
    study.set_user_attr("problem", dict(identity))
    return study


def _reproduces(study: optuna.Study, merit: Callable[[Design], float]) -> bool:
    for trial in study.get_trials(deepcopy=False, states=[TrialState.COMPLETE, TrialState.PRUNED]):
        if text := trial.user_attrs.get("design"):
            stored = INFEASIBLE if trial.value is None else trial.value
            if not math.isclose(min(merit(loads(text)), INFEASIBLE), stored, rel_tol=_SAME_VALUE):
                return False
    return True


def add_finished(
    study: optuna.Study,
    space: Mapping[str, Any],
    params: Mapping[str, Any],
    merit: float,
    facts: Mapping[str, Any],
) -> None:
    """Record a design that was found outside the sampler, so that the sampler learns from it."""
    complete = merit < INFEASIBLE
    study.add_trial(
        optuna.trial.create_trial(
            state=TrialState.COMPLETE if complete else TrialState.PRUNED,
            value=merit if complete else None,
            params=dict(params),
            distributions={name: space[name] for name in params},
            user_attrs=dict(facts),
        )
    )


def design_facts(design: Design, source: str) -> dict[str, Any]:
    """Return what a trial stores of its design."""
    return {"source": source, "design": design.to_json()}


def stored_leaders(study: optuna.Study) -> list[Design]:
    """Return the best finished design of each order, cost and family in the study."""
    leaders: dict[tuple[int, int, str], str] = {}
    finished = study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
    for trial in sorted(finished, key=lambda trial: trial.value or 0):
        if text := trial.user_attrs.get("design"):
            fields = json.loads(text)
            leaders.setdefault((fields["order"], fields.get("multiplies"), fields["family"]), text)
    return [loads(text) for text in leaders.values()]


def trials_frame(study: optuna.Study) -> pd.DataFrame:
    """Return every trial as a row, without time stamps. `value` is NaN where it could not win.

    A user's family adds its parameters, its coefficients, and any `failure`.
    """
    trials = study.get_trials(deepcopy=False)
    own = dict.fromkeys(name for trial in trials for name in trial.user_attrs.get("params", ()))
    columns = ["number", *_TRIAL_COLUMNS, *own, "multiplier", "value", *_TRIAL_SCORES, "stable"]
    frame = typed_frame(map(_trial_row, trials), [*columns, *(("sos", "failure") if own else ())])
    return frame.astype({"number": int})


def _trial_row(trial: FrozenTrial) -> dict[str, Any]:
    facts, family = trial.user_attrs, trial.params.get("family")
    design = json.loads(facts.get("design", "{}"))
    # A trial also holds the parameters that its family ignores.
    used = TRANSFORM_PARAMS if family in TRANSFORMS else ("order",) if family in FAMILIES else ()
    known = {name: trial.params.get(name) for name in ("family", *used)}
    known |= {**facts, **design.get("params", {}), **design}
    row = {name: known.get(name) for name in (*_TRIAL_COLUMNS, "multiplier")}
    row |= {
        name: math.inf if design[name] is None else design[name]
        for name in _TRIAL_SCORES
        if name in design
    }
    row |= {"number": trial.number, "stable": design.get("stable", False)}
    row["value"] = trial.value if trial.state == TrialState.COMPLETE else math.nan
    if "params" in facts and design:
        row |= coefficient_cells(loads(facts["design"]).filter)
    if "failure" in facts:
        row["failure"] = failure_summary(facts["failure"])
    return row | facts.get("params", {})
