"""The trials of a user's family: drawing them, what they store, and which to polish.

They are read back from the study, so those of earlier runs and of other processes count too.
"""

import json
import math
from collections import defaultdict
from typing import Any

import optuna
from optuna.samplers import TPESampler
from optuna.trial import FrozenTrial, TrialState

from fbt_opt.designs.design import Design
from fbt_opt.designs.design_file import loads
from fbt_opt.designs.size import Size
from fbt_opt.families.building import report_failures
from fbt_opt.families.parameters import Params
from fbt_opt.search.family_search import Attempt
from fbt_opt.search.space import Space

# Random trials come first. They also find the sizes that TPE would soon leave for the largest.
_LEAST_RANDOM, _RANDOM_SHARE = 10, 0.4
# Of each size, only so many trials are looked at as starts.
_MOST_RANKED = 500


def attempt_facts(params: Params, attempt: Attempt) -> dict[str, Any]:
    """Return what a trial stores besides its design. A pruned trial has no value of its own."""
    merit = attempt.merit if math.isfinite(attempt.merit) else None
    facts = {"params": params, "merit": merit, "order": attempt.order, "failure": attempt.failure}
    return {name: value for name, value in facts.items() if value is not None}


class OwnTrials:
    """Those of the family `name`, whose parameters in the study are `space`."""

    def __init__(self, study: optuna.Study, name: str, space: Space) -> None:
        self._study, self._name, self._space = study, name, space
        # TPE learns from the best trials of its study. Here those may be of other families, whose
        # values of these parameters mean nothing, so it gets a copy with this family's alone.
        self._copy = optuna.create_study()
        self._copied: set[int] = set()

    def sampled(self) -> list[FrozenTrial]:
        """Return the finished trials that a sampler drew."""
        return [x for x in self._finished() if x.user_attrs.get("source") == "sampler"]

    def draw(self, seed: int, trials: int) -> dict[str, Any]:
        """Return TPE's parameters for the next trial, out of `trials` in this run."""
        for trial in self.sampled():
            if trial.number not in self._copied:
                self._copied.add(trial.number)
                params = {key: trial.params[key] for key in self._space}
                self._copy.add_trial(
                    optuna.trial.create_trial(
                        value=_merit(trial), params=params, distributions=self._space
                    )
                )
        random = max(_LEAST_RANDOM, round(_RANDOM_SHARE * trials))
        self._copy.sampler = TPESampler(seed=seed, n_startup_trials=random, constant_liar=False)
        asked = self._copy.ask(self._space)
        self._copy.tell(asked, state=TrialState.FAIL)
        return {"family": self._name, **asked.params}

    def report_failures(self) -> None:
        """Warn of the trials that failed, or raise if all did."""
        trials = self.sampled()
        if failures := [x.user_attrs["failure"] for x in trials if "failure" in x.user_attrs]:
            report_failures(self._name, len(failures), len(trials), "trial", failures[0])

    def ranked(self, size: Size) -> list[dict[int, Design]]:
        """Return for each size its best trials' designs, best first, by the trial's number."""
        by_size: dict[int, list[FrozenTrial]] = defaultdict(list)
        for trial in sorted(self.sampled(), key=_merit):
            if math.isfinite(_merit(trial)) and "design" in trial.user_attrs:
                by_size[json.loads(trial.user_attrs["design"])[size]].append(trial)
        return [
            {x.number: loads(x.user_attrs["design"]) for x in by_size[count][:_MOST_RANKED]}
            for count in sorted(by_size)
        ]

    def polished_starts(self) -> set[int]:
        """Return the numbers of the trials from which a polish has started."""
        return {number for x in self._finished() for number in x.user_attrs.get("starts", ())}

    def absence(self, max_order: int) -> str:
        """Return why the family may have no design to offer."""
        if not (trials := self.sampled()):
            return "it got no trial, so raise `trials`"
        lowest = min(x.user_attrs.get("order", math.inf) for x in trials)
        if lowest > max_order:
            return f"the lowest order among its trials is {lowest}, so raise `max_order`"
        if not any("design" in x.user_attrs and "merit" in x.user_attrs for x in trials):
            return (
                f"none of its {len(trials):,} trials is stable with a finite error. On a band from "
                "DC, a relative error is finite only with the target's roots exactly at z = 1"
            )
        return f"none of its {len(trials):,} trials led to a design within the limits"

    def _finished(self) -> list[FrozenTrial]:
        states = [TrialState.COMPLETE, TrialState.PRUNED]
        trials = self._study.get_trials(deepcopy=False, states=states)
        return [trial for trial in trials if trial.params.get("family") == self._name]


def _merit(trial: FrozenTrial) -> float:
    return float(trial.user_attrs.get("merit", math.inf))
