"""Which of a solver's own options leave its proofs standing.

After a cutoff, a loosened tolerance or a changed objective, "optimal" and "infeasible" are about
another problem. The libraries have regular names, so their harmful options are listed. CBC and
GLPK take commands as well as options, and CPLEX's shell takes abbreviations, so their harmless
ones are. Of any other solver, no option is known to be harmless.
"""

import re
from collections.abc import Mapping
from typing import Any

REFUSED = {
    "highs": ("objective_bound", "solve_relaxation"),
    "cbc": ("cutoff", "increment", "maximize", "direction"),
    "glpk": ("nomip", "max", "objbnd"),
    "gurobi": ("cutoff",),
    "cplex": ("mip_tolerances_uppercutoff", "mip_tolerances_lowercutoff"),
}

# Each tolerance with its default. A smaller one does no harm.
TOLERANCES = {
    "highs": {
        "mip_feasibility_tolerance": 1e-6,
        "primal_feasibility_tolerance": 1e-7,
        "dual_feasibility_tolerance": 1e-7,
        "primal_residual_tolerance": 1e-7,
        "dual_residual_tolerance": 1e-7,
        "optimality_tolerance": 1e-7,
        "kkt_tolerance": 1e-7,
        "ipm_optimality_tolerance": 1e-8,
        "pdlp_optimality_tolerance": 1e-7,
        "small_matrix_value": 1e-9,
    },
    "cbc": {"integertolerance": 1e-6, "primaltolerance": 1e-7, "dualtolerance": 1e-7},
    "cplex": {
        "mip_tolerances_integrality": 1e-5,
        "simplex_tolerances_feasibility": 1e-6,
        "simplex_tolerances_optimality": 1e-6,
    },
    "gurobi": {
        "feasibilitytol": 1e-6,
        "intfeastol": 1e-5,
        "optimalitytol": 1e-6,
        "barconvtol": 1e-8,
        "barqcpconvtol": 1e-6,
        "psdtol": 1e-6,
    },
    "scip": {
        "numerics/feastol": 1e-6,
        "numerics/dualfeastol": 1e-7,
        "numerics/epsilon": 1e-9,
        "numerics/sumepsilon": 1e-6,
        "numerics/barrierconvtol": 1e-10,
        "numerics/checkfeastolfac": 1.0,
        "numerics/lpfeastolfactor": 1.0,
    },
}

_HARMFUL = {
    "highs": r"objective_bound|solve_relaxation|infinite_.*|user_.*_scale|read_.*|.*_tolerance",
    # Gurobi takes * and ? as wildcards.
    "gurobi": r"cutoff|objscale|optimalitytarget|pdhg.*tol|nlbar.*tol|guropar.*|.*[*?[].*",
    "scip": r"numerics/(infinity|hugeval)|lp/check.*|reading/.*|misc/(scaleobj|referencevalue)"
    r"|constraints/.*/(propfreq|eagerfreq)|presolving/milp/(huge|mark|modify).*",
}

# CBC accepts any abbreviation that includes the part before the bar, in upper or lower case.
_CBC_NAMES = """
    allow|ablegap ratio|gap sec|onds timem|ode maxn|odes maxso|lutions maxsaved|solutions thread|s
    log|level slog|level randoms|eed randomc|bcseed integert|olerance primalt|olerance
    dualt|olerance presolve| passp|resolve scal|ing perturb|ation crash| idiot|crash sprint|crash
    dualp|ivot primalp|ivot maxf|actor node|strategy cost|strategy strong|branching
    trust|pseudocosts strat|egy cuts|onoff cutd|epth cutl|ength passc|uts passt|reecuts
    slow|cutpasses clique|cuts flow|covercuts gomory|cuts knapsack|cuts lift|andprojectcuts
    mixed|integerroundingcuts probing|cuts reduce|andsplitcuts residual|capacitycuts two|mircuts
    zero|halfcuts heur|isticsonoff combine|solutions combine2|solutions dins| divings|ome
    divingc|oefficient divingf|ractional divingg|uided divingl|inesearch divingp|seudocost
    divingv|ectorlength diveo|pt dives|olves feas|ibilitypump passf|easibilitypump pumpt|une
    greedy|heuristic naive|heuristics pivotandc|omplement pivotandf|ix proximity|search
    randomi|zedrounding rens| rins| round|ingheuristic vnd|variableneighborhoodsearch preprocess|
"""
_CBC_SPELLINGS = {
    stem + rest[:length]: stem + rest
    for stem, _, rest in (name.partition("|") for name in _CBC_NAMES.split())
    for length in range(len(rest) + 1)
}
_GLPK_HARMLESS = re.compile(
    "simplex|min|(no)?(scale|steep|relax|presol|intopt)|tmlim|memlim|mipgap|seed|log|output|name"
    "|w(mps|freemps|lp|glp)|luf|btf|ft|cbg|cgr|primal|dual|std|adv|bib|flip|exact|xcheck|first|last"
    "|mostf|drtom|pcost|dfs|bfs|bestp|bestb|fpump|proxy|gomory|mir|cover|clique|cuts"
)
_CPLEX_HARMLESS = re.compile(
    "(det)?timelimit|threads|parallel|randomseed|clocktype|workmem|workdir|advance|lpmethod|qpmethod"
    "|mipgap|mip_tolerances_(abs)?mipgap|mip_(display|interval)|(emphasis|mip_(cuts|strategy))_[a-z]+"
    "|mip_limits_(nodes|solutions|treememory|cutpasses|cutsfactor|eachcutlimit|strongcand|strongit)"
    "|preprocessing_(presolve|aggregator|symmetry|numpass|repeatpresolve|boundstrength|coeffreduce)"
)


def full_name(solver: str, name: str) -> str:
    """One spelling for all those that the solver takes."""
    name = name.lower().lstrip("-")
    if solver == "gurobi":
        return name.replace("_", "")
    return _CBC_SPELLINGS.get(name, name) if solver == "cbc" else name


def refused(solver: str, options: Mapping[str, Any]) -> list[str]:
    return [name for name in options if name.lower().lstrip("-") in REFUSED.get(solver, ())]


def voiding_proofs(solver: str, options: Mapping[str, Any]) -> list[str]:
    # None leaves an option out, but GLPK's flags have no value.
    given = {name: v for name, v in options.items() if v is not None or solver == "glpk"}
    return [name for name, v in given.items() if not _harmless(solver, full_name(solver, name), v)]


def _harmless(solver: str, name: str, value: Any) -> bool:
    if name in TOLERANCES.get(solver, ()):
        try:
            return float(value) <= TOLERANCES[solver][name]
        except (TypeError, ValueError):
            return False
    if solver == "cbc":
        return str(value).lower() == "off" if name == "preprocess" else name in _CBC_SPELLINGS
    if solver == "glpk":
        # After a flag, glpsol would read such a value as one more flag.
        return bool(_GLPK_HARMLESS.fullmatch(name)) and not str(value).startswith("-")
    if solver == "cplex":
        return bool(_CPLEX_HARMLESS.fullmatch(name))
    return solver in _HARMFUL and not re.fullmatch(_HARMFUL[solver], name)
