"""Running a sampler's trials, so that they are new and really the sampler's own."""

import warnings
from collections.abc import Callable, Sequence
from contextlib import closing, nullcontext, suppress
from typing import Any

import numpy as np
import optuna
from optuna import samplers
from optuna.distributions import CategoricalDistribution, IntDistribution
from optuna.exceptions import ExperimentalWarning
from optuna.storages import BaseStorage

from fbt_opt.model import checks
from fbt_opt.model.errors import InputError, warn
from fbt_opt.progress import tracked
from fbt_opt.search.scan import INFEASIBLE
from fbt_opt.search.space import Space
from fbt_opt.search.storage import locked

Ask = Callable[[str], Any]
#: Returns some of a trial's parameters, given a seed for any that it draws.
Choice = Callable[[int], dict[str, Any]]

# These draw parameters jointly, and hand any that they cannot to a random sampler.
_JOINT = (
    samplers.CmaEsSampler,
    samplers.GPSampler,
    samplers.QMCSampler,
    samplers.NSGAIISampler,
    samplers.NSGAIIISampler,
)
# These see to a parameter themselves when it is not drawn jointly.
_SELF_RELIANT = (samplers.TPESampler, samplers.PartialFixedSampler)


def check_sampler(sampler: Any, is_discrete: bool) -> None:
    """Refuse what is not a sampler, or is one that cannot search a range which is continuous."""
    if sampler is not None and not isinstance(sampler, samplers.BaseSampler):
        raise checks.refuse("sampler", "be an Optuna sampler", sampler)
    if isinstance(sampler, samplers.BruteForceSampler) and not is_discrete:
        rule = "be able to draw from a continuous range, as a GridSampler with its values can"
        raise checks.refuse("sampler", rule, type(sampler).__name__)


class Sampling:
    """One run of trials by the user's `sampler`, or else by TPE from `seed`.

    Without a sampler, each of any `choices` in turn fixes some parameters, and TPE draws the rest.
    """

    def __init__(
        self,
        storage: BaseStorage,
        sampler: samplers.BaseSampler | None,
        seed: int,
        choices: Sequence[Choice] = (),
    ) -> None:
        self._choices = choices if sampler is None else ()
        self._storage, self._sampler, self._seed = storage, sampler, seed
        self._count = 0
        self._modelled: set[str] = set()
        self._drew_jointly = False

    def run(
        self,
        study: optuna.Study,
        space: Space,
        trials: int,
        merit: Callable[[optuna.Trial, Ask], float],
    ) -> None:
        """Add trials. `merit` gets each one, and a function that draws a parameter by name."""
        self._drawing = study.sampler = self._sampler or self._tpe(0)
        grid = self._sampler if isinstance(self._sampler, samplers.GridSampler) else None
        if trials and grid is not None and grid.is_exhausted(study):
            warn("The study already holds every point of the grid of `sampler`: no trial is added.")
            return

        counted = tracked(range(trials), "Sampling")

        def objective(trial: optuna.Trial) -> float:
            trial.set_user_attr("source", "sampler")
            if self._count == 0:
                self._avoid_repeats(study, trial.number)
            if self._choices:
                choice = self._choices[self._count % len(self._choices)]
                study.sampler = self._steered(choice(self._mixed_seed(trial.number)))
            self._count += 1
            next(counted)
            self._draw(trial, space)
            value = merit(trial, lambda name: self._suggest(trial, name, space[name]))
            if not value < INFEASIBLE:
                # A design that may not win is pruned, so that Optuna never ranks it best.
                raise optuna.TrialPruned
            return value

        with closing(counted):
            study.optimize(objective, n_trials=trials)
        study.sampler = self._drawing
        self._warn_of_fallback(space)

    def _tpe(self, offset: int) -> samplers.TPESampler:
        return samplers.TPESampler(seed=self._mixed_seed(offset))

    def _mixed_seed(self, offset: int) -> int:
        return int(np.random.SeedSequence([self._seed, offset]).generate_state(1)[0])

    def _steered(self, fixed: dict[str, Any]) -> samplers.BaseSampler:
        with warnings.catch_warnings(action="ignore", category=ExperimentalWarning):
            return samplers.PartialFixedSampler(fixed, self._drawing)

    def _avoid_repeats(self, study: optuna.Study, number: int) -> None:
        """Reseed, unless this run draws the study's first trial: the same seed would repeat them.

        Trial numbers are unique, so this also separates processes that start at the same moment.
        """
        earlier = (trial for trial in study.get_trials(deepcopy=False) if trial.number < number)
        # Another process's newest trial may not have its source yet.
        if all(trial.user_attrs.get("source", "sampler") != "sampler" for trial in earlier):
            return
        if self._sampler is None:
            self._drawing = study.sampler = self._tpe(number)
        else:
            self._sampler.reseed_rng()

    def _draw(self, trial: optuna.Trial, space: Space) -> None:
        # QMC counts its points in the storage, and two processes could read the same count.
        is_counted = isinstance(self._sampler, samplers.QMCSampler)
        try:
            with locked(self._storage) if is_counted else nullcontext():
                self._drew_jointly |= bool(trial.relative_params)
        except ImportError as error:
            rule = f"have the packages that it needs ({error})"
            raise checks.refuse("sampler", rule, type(self._sampler).__name__) from None
        self._modelled.update(trial.relative_search_space or ())
        for name, span in space.items():
            # A grid may leave out what its families ignore. Asking for that again will fail.
            with suppress(InputError):
                self._suggest(trial, name, span)

    def _suggest(self, trial: optuna.Trial, name: str, span: Any) -> Any:
        try:
            if isinstance(span, CategoricalDistribution):
                return trial.suggest_categorical(name, span.choices)
            if isinstance(span, IntDistribution):
                return trial.suggest_int(name, span.low, span.high, step=span.step, log=span.log)
            return trial.suggest_float(name, span.low, span.high, step=span.step, log=span.log)
        except ValueError as error:
            if not isinstance(self._sampler, (samplers.GridSampler, samplers.PartialFixedSampler)):
                raise
            raise InputError(f"`sampler` must give a valid value of {name}: {error}") from None

    def _warn_of_fallback(self, space: Space) -> None:
        sampler = self._sampler
        if sampler is None or not self._count:
            return
        if not (self._modelled or isinstance(sampler, _JOINT)):
            return
        kind = type(sampler).__name__
        left = [n for n, span in space.items() if not span.single() and n not in self._modelled]
        if self._modelled and not self._drew_jointly:
            warn(
                f"{kind} drew none of the {self._count} trials itself: they were its random "
                "start-up trials or first generation. Raise `trials`, or shorten its start-up."
            )
        elif left and not isinstance(sampler, _SELF_RELIANT):
            remedy = (
                "Search one `family` at a time to leave nothing to chance."
                if left == ["family"]
                else "It needs finished trials that all hold every parameter: if an older fbt-opt "
                "began this study, use a new `storage`; if all were pruned, loosen the limits."
            )
            warn(f"{kind} left {', '.join(left)} to its independent, random sampler. {remedy}")
