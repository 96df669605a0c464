import dataclasses
import functools
import shutil
import sqlite3
import subprocess
import sys
import warnings

import optuna
import pytest
from optuna import samplers
from optuna.storages import InMemoryStorage, JournalStorage, RDBStorage
from optuna.storages.journal import JournalFileBackend

import fbt_opt
from fbt_opt import InputError
from fbt_opt.model.errors import FbtWarning
from fbt_opt.search import storage as storages
from fbt_opt.search.plan import Plan
from fbt_opt.search.study import find_study

pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")

small = functools.partial(fbt_opt.optimize, family="lagrange", max_order=1, trials=3)
NUMBERS = {"I", "N", "d", "order", "cutoff", "damping", "notches"}


def drawn(study):
    return [t.params for t in study.trials if t.user_attrs["source"] == "sampler"]


def spy_on(sampler):
    """Return the list that collects what the sampler's own algorithm proposes."""
    proposals, sample = [], sampler.sample_relative

    def record(*arguments):
        proposals.append(sample(*arguments))
        return proposals[-1]

    sampler.sample_relative = record
    return proposals


@pytest.mark.parametrize(
    "make",
    [
        lambda: samplers.QMCSampler(seed=0),
        lambda: samplers.TPESampler(seed=0, multivariate=True, n_startup_trials=2),
        lambda: samplers.NSGAIISampler(seed=0, population_size=2, mutation_prob=0),
    ],
    ids=["qmc", "tpe", "nsga"],
)
def test_a_joint_sampler_draws_every_parameter_of_the_default_families(make):
    proposals = spy_on(sampler := make())
    with warnings.catch_warnings(action="error", category=FbtWarning):
        result = fbt_opt.optimize(max_order=2, trials=10, sampler=sampler)
    assert set(proposals[-1]) == NUMBERS | {"family"}
    assert drawn(result.study)[-1] == proposals[-1]
    assert result.trials.query("family == 'rational'")[["I", "N", "d"]].isna().all(axis=None)


def test_cma_es_draws_every_number_and_the_user_hears_of_the_family():
    pytest.importorskip("cmaes")
    proposals = spy_on(sampler := samplers.CmaEsSampler(seed=0))
    with pytest.warns(FbtWarning, match="CmaEsSampler left family to"):
        result = fbt_opt.optimize(max_order=2, trials=8, sampler=sampler)
    assert len(proposals) == 8
    for params, proposal in zip(drawn(result.study), proposals, strict=True):
        assert {name: params[name] for name in NUMBERS} == proposal


def test_a_sampler_that_never_leaves_its_random_start_is_reported():
    with pytest.warns(FbtWarning, match="NSGAIISampler drew none of the 3 trials"):
        small(sampler=samplers.NSGAIISampler(seed=0))


def test_a_joint_sampler_is_reported_where_older_trials_share_too_little():
    storage = InMemoryStorage()
    study = find_study(storage, Plan(fbt_opt.Spec(), ("lagrange",), 1).identity, None)
    family = {"family": optuna.distributions.CategoricalDistribution(["lagrange"])}
    study.add_trial(
        optuna.trial.create_trial(value=9, params={"family": "lagrange"}, distributions=family)
    )
    with pytest.warns(FbtWarning, match="QMCSampler left I, d to"):
        small(sampler=samplers.QMCSampler(seed=0), storage=storage)


def test_a_grid_needs_only_what_its_families_use_and_is_walked_once():
    grid = {"family": ["lagrange"], "I": [0, 1], "N": [1], "d": [0.25, 0.5]}
    options = {"max_order": 1, "storage": InMemoryStorage()}
    first = fbt_opt.optimize(**options, sampler=samplers.GridSampler(grid))
    points = sorted((params["I"], params["d"]) for params in drawn(first.study))
    assert points == [(0, 0.25), (0, 0.5), (1, 0.25), (1, 0.5)]
    with pytest.warns(FbtWarning, match="every point"):
        second = fbt_opt.optimize(**options, sampler=samplers.GridSampler(grid))
    assert len(drawn(second.study)) == 4


def test_samplers_that_cannot_draw_are_refused():
    with pytest.raises(InputError, match="valid value of d"):
        small(sampler=samplers.GridSampler({"I": [0]}))
    with pytest.raises(InputError, match="continuous"):
        small(sampler=samplers.BruteForceSampler())


def test_best_params_rebuild_the_best_design():
    result = small(max_order=2)
    params = result.study.best_params
    assert params.pop("family") == "lagrange"
    assert fbt_opt.lagrange(**params).E == pytest.approx(result.best.E)


@pytest.mark.filterwarnings("ignore:TPESampler drew none")
@pytest.mark.parametrize("kind", [samplers.RandomSampler, samplers.TPESampler, samplers.QMCSampler])
def test_a_seeded_sampler_repeats_on_new_storage_and_moves_on_in_the_old(kind):
    storage = InMemoryStorage()
    first = drawn(small(sampler=kind(seed=1), storage=storage).study)
    assert drawn(small(sampler=kind(seed=1)).study) == first
    both = drawn(small(sampler=kind(seed=1), storage=storage).study)
    assert len({params["d"] for params in both}) == 6


WORKER = """
import sys, optuna, fbt_opt, fbt_opt.commands.optimize
from optuna.storages.journal import JournalFileBackend, JournalStorage
path, kind = sys.argv[1:]
print(flush=True)
input()
fbt_opt.optimize(
    family="lagrange", max_order=1, trials=8,
    objective=lambda design: design.E + 0.01 * design.delay,
    sampler=getattr(optuna.samplers, kind)(seed=1) if kind else None,
    storage=JournalStorage(JournalFileBackend(path)) if path.endswith("log") else path,
)
"""


@pytest.mark.parametrize(
    ("name", "kind"), [("a.db", ""), ("a.db", "QMCSampler"), ("a.log", "RandomSampler")]
)
def test_two_processes_share_one_new_storage(tmp_path, name, kind):
    path = str(tmp_path / name)
    command = [sys.executable, "-c", WORKER, path, kind]
    workers = [
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) for _ in range(2)
    ]
    for worker in workers:
        worker.stdout.readline()
    for worker in workers:
        worker.stdin.write(b"\n")
        worker.stdin.flush()
    for worker in workers:
        worker.communicate()
    assert [worker.returncode for worker in workers] == [0, 0]
    storage = JournalStorage(JournalFileBackend(path)) if name == "a.log" else f"sqlite:///{path}"
    study = optuna.load_study(study_name=None, storage=storage)
    assert len({params["d"] for params in drawn(study)}) == 16
    sources = [trial.user_attrs["source"] for trial in study.trials]
    alone = small(trials=0, objective=lambda design: design.E + 0.01 * design.delay)
    assert sources.index("sampler") == len(alone.trials)


def test_a_lock_left_by_a_killed_process_is_taken_over(monkeypatch):
    monkeypatch.setattr(storages, "_STALE_SECONDS", 0)
    optuna.create_study(study_name="fbt-opt-lock", storage=(storage := InMemoryStorage()))
    name = small(storage=storage).study.study_name
    assert optuna.get_all_study_names(storage) == [name]


def weighted(design, weight):
    return design.E + weight * design.delay


@dataclasses.dataclass
class Weighted:
    weight: float

    def __call__(self, design):
        return weighted(design, self.weight)


@pytest.mark.parametrize(
    "make",
    [lambda w: lambda d: weighted(d, w), lambda w: functools.partial(weighted, weight=w), Weighted],
    ids=["closure", "partial", "object"],
)
def test_each_objective_has_its_own_study(make):
    storage = InMemoryStorage()
    studies = [small(objective=make(w), storage=storage).study for w in (0.1, 0.2, 0.1)]
    assert studies[0].study_name == studies[2].study_name != studies[1].study_name
    assert [len(drawn(study)) for study in studies] == [6, 3, 6]


def cost(design):
    return weighted(design, 0.05)


def test_a_named_objective_keeps_the_study_name_that_version_0_1_gave_it():
    assert small(objective=cost).study.study_name == "fbt-opt-53807c375d"


def test_a_newer_field_of_spec_renames_a_study_only_when_it_is_set(fixtures, tmp_path):
    @dataclasses.dataclass(frozen=True, kw_only=True)
    class LaterSpec(fbt_opt.Spec):
        later: float | None = None

    def name(spec):
        return find_study(InMemoryStorage(), Plan(spec, ("lagrange",), 1).identity, None).study_name

    path = shutil.copy(fixtures / "format-1" / "study.db", tmp_path)
    assert optuna.get_all_study_names(f"sqlite:///{path}") == [name(LaterSpec())]
    assert name(LaterSpec(later=1)) != name(LaterSpec())


def test_any_storage_object_keeps_a_study(tmp_path):
    journal = JournalStorage(JournalFileBackend(str(tmp_path / "a.log")))
    for storage in (journal, RDBStorage(f"sqlite:///{tmp_path / 'a.db'}")):
        small(storage=storage)
        assert len(drawn(small(storage=storage).study)) == 6


def test_unusable_storage_is_refused_with_the_reason(fixtures, tmp_path):
    path = shutil.copy(fixtures / "format-1" / "study.db", tmp_path)
    # File permissions would not stop root.
    read_only = f"sqlite:///file:{path}?mode=ro&uri=true"
    for storage in (read_only, RDBStorage(read_only)):
        with pytest.raises(InputError, match=r"storage must .*readonly database"):
            small(storage=storage)
    with sqlite3.connect(path) as database:
        database.execute("ALTER TABLE trials RENAME COLUMN state TO lost")
    with pytest.raises(InputError, match=r"storage must .*no such column"):
        small(storage=path)
    with pytest.raises(InputError, match=r"storage must .*got 42"):
        small(storage=42)
    with pytest.raises(InputError, match=r"nosuch://me:\*\*\*@/x"):
        small(storage="nosuch://me:secret@/x")
