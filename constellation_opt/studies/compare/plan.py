"""The grid: a study's rows, and the trials that fill them."""

from dataclasses import dataclass, replace
from itertools import product

from constellation_opt.objectives.catalogue import L1, OBJECTIVES
from constellation_opt.problems.measure import CUSTOM
from constellation_opt.studies.compare.study import Study
from constellation_opt.studies.compare.trial import (
    DEFAULT_FORMULATION,
    DEFAULT_OBJECTIVE,
    Trial,
    Versions,
    versions_used,
)
from constellation_opt.studies.store import AXES_AS_SHOWN, PARAMETER, Record, extra_axes
from constellation_opt.support.units import format_number


@dataclass(frozen=True)
class GridRow:
    """`entry` is what study.json holds. `label` has the axes that vary, for messages."""

    entry: Record
    label: str
    run: Trial
    relaxation: Trial | None


def plan_study(study: Study, installed: Versions) -> list[GridRow]:
    rows, options, seen = [], study.options, set()
    solves = list(product(study.objectives, study.formulations, study.solvers, study.seeds))
    grid = product(study.instances, study.models, study.variants, solves)
    for instance, model, variant, how in grid:
        objective, formulation, solver, seed = how
        # Variants that differ only in what a model or a solver does not take are one run.
        variant = variant.fitted(has_model=bool(model), solver=solver)
        if (instance, model, variant, how) in seen:
            continue
        seen.add((instance, model, variant, how))
        shown = objective or DEFAULT_OBJECTIVE, formulation or DEFAULT_FORMULATION
        if not model:
            objective, formulation = shown
        run = Trial(
            problem_digest=instance.digest,
            packed_problem=instance.packed,
            model=model,
            objective=objective,
            formulation=formulation,
            solver=solver,
            seed=seed,
            variant=variant,
            options=options,
            versions=versions_used(installed, solver, formulation),
        )
        root = _relaxation_of(run, installed) if study.relaxation else None
        entry = {
            "input": instance.name,
            "tau": instance.tau,
            "objective": shown[0],
            "formulation": shown[1],
            "solver": solver,
            "model": "+".join(file.name for file in model),
            "seed": seed,
            "time_limit": options.time_limit,
            "threads": options.threads,
            "gap_limit": options.gap,
            "max_gap": None,
            **instance.labels(),
            **variant.labels(),
            "contradiction": "",
            "run_key": run.key,
            "relaxation_key": root and root.key,
        }
        rows.append(GridRow(entry, "", run, root))
    axes = [*AXES_AS_SHOWN, *extra_axes({name for row in rows for name in row.entry})]
    varied = [a for a in axes if a == "solver" or len({row.entry.get(a) for row in rows}) > 1]
    return [replace(row, label=_label(row.entry, varied)) for row in rows]


def _relaxation_of(run: Trial, installed: Versions) -> Trial | None:
    objective = OBJECTIVES.get(run.objective or DEFAULT_OBJECTIVE, L1)  # cost builds on l1
    then = run.variant.then if run.variant.then == CUSTOM.name else None
    if run.formulation == "quadratic" and not objective.has_quadratic_form:
        return None
    formulation = "strong" if run.formulation == "auto" else run.formulation
    # `force` is for the model that the run builds, and these runs never build the whole one.
    searched = run.formulation == "auto" or (formulation == "strong" and objective.has_bottleneck)
    return replace(
        run,
        formulation=formulation,
        solver=None,
        seed=None,
        variant=replace(run.variant, then=then, solver_options=()),
        options=replace(run.options, gap=None, force=run.options.force and not searched),
        versions=versions_used(installed, None, formulation),
    )


def _label(entry: Record, axes: list[str]) -> str:
    words = entry | {
        "tau": "own τ" if entry["tau"] is None else f"τ={format_number(entry['tau'])}",
        "model": entry["model"] or "stock",
        "seed": f"seed={entry['seed']}",
    }
    for axis in extra_axes(axes):
        value = "none" if entry.get(axis) is None else entry[axis]
        text = format_number(value) if isinstance(value, float) else value
        words[axis] = f"{axis.removeprefix(PARAMETER)}={text}"
    return " ".join(words[axis] for axis in axes)
