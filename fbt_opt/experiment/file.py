"""Reading an experiment file, and refusing a wrong one before any work starts."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fbt_opt.experiment import facts
from fbt_opt.experiment.code import CodeRefused, NamedFamilies
from fbt_opt.experiment.keys import COMMANDS, defaults_of, known_keys, step_grid
from fbt_opt.model import checks
from fbt_opt.model.errors import FbtError, InputError
from fbt_opt.report.design_figure import PANELS, PHASE_PANELS
from fbt_opt.report.sweep_plots import figure_kinds
from fbt_opt.store.files import PathLike, read_text
from fbt_opt.store.format_number import check_format

FORMAT = 1
MAX_STEPS = 500

RESPONSE_FIGURES = (*PANELS, *PHASE_PANELS)
# For each command, the figures that it can draw, and how many of those it draws by default.
FIGURES = {
    "evaluate": (RESPONSE_FIGURES, 1),
    "discretize": (RESPONSE_FIGURES, 2),
    "optimize": (("pareto", "history", *RESPONSE_FIGURES), 2),
    "sweep": (("d", "params", "heatmap", "by-order", "needed-order", "structure"), 3),
    "compare": ((*RESPONSE_FIGURES, "order"), 2),
}

_COMPARISON_DEFAULTS: dict[str, Any] = {
    "of": None,
    "common": {},
    "columns": None,
    "by_order": False,
}
_TOP_KEYS = ("format", "title", "text", "seed", "vector", "step")
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,59}")


@dataclass(frozen=True)
class Step:
    """One command. One listed inside a comparison has no `title`, and so no section."""

    name: str
    command: str
    label: str
    options: dict[str, Any]
    title: str | None = None
    text: str = ""
    figures: tuple[str, ...] = ()
    printed: dict[str, Any] = field(default_factory=dict)
    explorer: bool = False


@dataclass(frozen=True)
class Experiment:
    """A whole file, with every default filled in. Paths in it are relative to `folder`."""

    title: str
    text: str
    vector: str | None
    steps: tuple[Step, ...]
    folder: Path
    families: NamedFamilies


@contextmanager
def within(place: str) -> Iterator[None]:
    """Say where in the file an error arose."""
    try:
        yield
    except FbtError as error:
        error.locate(place)
        raise


def read_experiment(path: PathLike, allow_code: bool = False) -> Experiment:
    """Return the experiment in a TOML file. With `allow_code`, load the families that it names."""
    try:
        return _read(path, NamedFamilies(Path(path).parent, allow_code))
    except CodeRefused as error:
        raise error.refusal(path) from None


def _read(path: PathLike, families: NamedFamilies) -> Experiment:
    text = read_text(path, "experiment file")
    with within(str(path)):
        try:
            table = tomllib.loads(text)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"it is not valid TOML: {error}") from None
        check_format(table.get("format", FORMAT), FORMAT)
        for command in FIGURES:
            if command in table:
                raise InputError(
                    f'unknown key {command!r}; write [[step]] with command = "{command}"'
                )
        top = known_keys(table, _TOP_KEYS)
        tables = top.get("step")
        if not isinstance(tables, list) or not tables:
            raise InputError("it must have at least one table headed [[step]]")
        _check_size(tables)
        reader = _StepReader(checks.whole("seed", top.get("seed", 0), 0, 2**32 - 1), families)
        for number, step in enumerate(tables, 1):
            with within(f"step {number}"):
                reader.add(step, f"step-{number}", shown=True)
        intro = _text(top, "text", "")
        named = [step.name for step in reader.steps if step.command != "compare"]
        for text in (intro, *(step.text for step in reader.steps)):
            facts.check_text(text, named, families.params)
        vector = checks.choice("vector", top["vector"], ("pdf", "svg")) if "vector" in top else None
        title = _text(top, "title", Path(path).stem)
    return Experiment(title, intro, vector, tuple(reader.steps), Path(path).parent, families)


def _check_size(tables: list[Any]) -> None:
    """Refuse too many steps. Each entry of a comparison is scored or drawn, so each counts."""
    listed = [table.get("of") for table in tables if isinstance(table, dict)]
    count = len(tables) + sum(len(entries) for entries in listed if isinstance(entries, list))
    if count > MAX_STEPS:
        raise InputError(
            f"it must have at most {MAX_STEPS} steps, counting each entry of a comparison; "
            f"got {count:,}"
        )


class _StepReader:
    def __init__(self, seed: int, families: NamedFamilies) -> None:
        self._seed, self._families = seed, families
        self.steps: list[Step] = []

    def add(self, table: Any, default_name: str, shown: bool) -> str:
        """Append a step, after any that are listed inside it, and return its name."""
        command = _command_of(table, shown)
        defaults = defaults_of(command) if command in COMMANDS else _COMPARISON_DEFAULTS
        own = _report_keys(command, shown)
        fields = known_keys(table, [*own, *defaults])

        name = _text(fields, "name", default_name)
        if not _NAME.fullmatch(name):
            raise checks.refuse("name", "be at most 60 letters, digits, - and _", name)
        options = defaults | {key: value for key, value in fields.items() if key not in own}
        if "seed" not in fields and _is_seeded(command, options):
            options["seed"] = self._seed
        loaded = self._families.put_in(command, options)
        if command == "compare":
            options = self._comparison(name, options)
        if any(step.name.lower() == name.lower() for step in self.steps):
            raise checks.refuse("name", "differ from that of every other step", name)

        with within("printed"):
            printed = known_keys(fields.get("printed", {}), facts.PRINTED)
        facts.check_printed(printed)
        label = _text(fields, "label", name)
        self.steps.append(
            Step(
                name=name,
                command=command,
                label=label,
                options=options,
                title=_text(fields, "title", label) if shown else None,
                text=_text(fields, "text", ""),
                figures=_figures(command, loaded, fields.get("figures")) if shown else (),
                printed=printed,
                explorer=checks.flag("explorer", fields.get("explorer", False)),
            )
        )
        return name

    def _comparison(self, name: str, options: dict[str, Any]) -> dict[str, Any]:
        entries, common = options["of"], options["common"]
        if not isinstance(entries, list) or not entries:
            raise checks.refuse("of", "list earlier steps by name, or designs as tables", entries)
        if not isinstance(common, dict) or (common and all(isinstance(x, str) for x in entries)):
            raise checks.refuse("common", "be a table of keys for the designs listed in of", common)
        names = []
        for number, entry in enumerate(entries, 1):
            with within(f"entry {number} of of"):
                if isinstance(entry, dict):
                    merged = {"command": "evaluate", **common, **entry}
                    if "name" not in merged:
                        merged.setdefault(
                            "label", str(merged.get("design", merged.get("method", number)))
                        )
                    names.append(self.add(merged, f"{name[:55]}-{number}", shown=False))
                else:
                    earlier = [step.name for step in self.steps if step.command != "compare"]
                    names.append(checks.choice("it", entry, earlier or ["an earlier step"]))
        columns = options["columns"]
        return {
            "of": names,
            "columns": None
            if columns is None
            else list(checks.choices("columns", columns, (*facts.FACTS, *self._families.params))),
            "by_order": checks.flag("by_order", options["by_order"]),
        }


def _command_of(table: Any, shown: bool) -> str:
    """Return a step's command. Only a step with a section of its own can be a comparison."""
    if not isinstance(table, dict):
        raise checks.refuse("it", "be a table of keys and values", table)
    if "command" not in table:
        # A misspelled key is the likelier fault, and gives the more helpful message.
        misspelled = [key for key in table if checks.suggestion(key, ["command"])]
        known_keys(dict.fromkeys(misspelled), ["command"])
    return checks.choice("command", table.get("command"), FIGURES if shown else COMMANDS)


def _report_keys(command: str, shown: bool) -> list[str]:
    """Return the keys of a step that are not options of its command."""
    keys = ["command", "name", "label"]
    if shown:
        keys += ["title", "text", "figures"]
    if command in ("evaluate", "discretize", "optimize"):
        keys.append("printed")
    if shown and command in ("optimize", "sweep"):
        keys.append("explorer")
    return keys


def _is_seeded(command: str, options: dict[str, Any]) -> bool:
    """Return whether a step runs Optuna's trials, and so takes the file's seed."""
    is_open = any(options.get(name) is None for name in ("I", "d", "N", "multiplier"))
    return command == "optimize" or (options.get("method") == "fractional" and is_open)


def _figures(command: str, options: dict[str, Any], named: Any) -> tuple[str, ...]:
    allowed, usual = FIGURES[command]
    if command == "sweep":
        # Wrong axes are reported later, under the step's name.
        with suppress(InputError):
            allowed = figure_kinds(step_grid(options).description())
    if named is None:
        return allowed[:usual]
    return () if named == [] else checks.choices("figures", named, allowed)


def _text(fields: dict[str, Any], key: str, default: str) -> str:
    value = fields.get(key, default)
    if not isinstance(value, str):
        raise checks.refuse(key, "be text in quotes", value)
    return value
