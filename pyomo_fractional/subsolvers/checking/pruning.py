"""Which options leave a solver's bound a bound?

With some options a solver passes over better points, or solves another problem. So its word counts
only if each option is known to be ordinary, or is known and has a harmless value. To doubt too much
is safe: the bound is then derived from the solver's point.

Patterns match whole names, in lower case and without their separators.
"""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ...tolerances import CAREFUL, EXACTLY_WHOLE, GROSS_ERROR, HUGE, SUBSOLVER_NOISE

Test = Callable[[Any], bool]


def _between(low: float, high: float) -> Test:
    def test(value: Any) -> bool:
        try:
            return low <= float(value) <= high
        except (TypeError, ValueError):
            return False

    return test


def _one_of(*words: str) -> Test:
    return lambda value: str(value).lower() in words


_NEVER = _one_of()
_ON, _OFF = _one_of("true", "1", "on"), _one_of("false", "0", "off")
# The least gain for which a solver goes on: a reduced cost, a barrier's gap, or a better branch.
_FINE = _between(-SUBSOLVER_NOISE, SUBSOLVER_NOISE)
_SMALL = _between(0, GROSS_ERROR)  # a tolerance on rows or integers, which enlarges the set
_NEGLIGIBLE = _between(0, CAREFUL)  # a number below which the solver sees 0
_ENDLESS = _between(HUGE, math.inf)


@dataclass(frozen=True)
class _Options:
    ordinary: str  # harmless at any value, unless it is also delicate
    delicate: Mapping[str, Test]  # with the test for a harmless value

    def is_harmless(self, name: str, value: Any) -> bool:
        letters = re.sub(r"[\s_./-]", "", name.lower())
        for pattern, test in self.delicate.items():
            if re.fullmatch(pattern, letters):
                return test(value)
        return bool(re.fullmatch(self.ordinary, letters))


def _abbreviated(names: str) -> str:
    """A pattern from the notation in CBC's help, where `sec(onds)` may be cut short after `sec`."""
    patterns = []
    for name in names.lower().split():
        stem, _, rest = name.rstrip(")").partition("(")
        patterns += [stem + rest[:length] for length in range(len(rest) + 1)]
    return "|".join(patterns)


# These four refuse a name that is not in their list, and take no abbreviations.
_LISTED = "[a-z0-9]+"
_HIGHS = _Options(
    _LISTED,
    {
        "objectivebound|infinite(cost|bound)|largematrixvalue": _ENDLESS,
        "smallmatrixvalue": _NEGLIGIBLE,
        "(kkt|dual(feasibility|residual)|(ipm|pdlp)?optimality|pdlpdgap)tol(erance)?": _FINE,
        "mipfeasibilitytolerance|qpregularizationvalue": _FINE,  # it prunes by the former too
        "primal(feasibility|residual)tolerance": _SMALL,
        "user(objective|cost|bound)scale|solverelaxation|icrash": _OFF,
        "solver": _one_of("choose", "simplex", "ipm", "ipx", "hipo", "qpasm"),
    },
)
_SCIP = _Options(
    _LISTED,
    {
        "numericsinfinity": _between(1e20, math.inf),
        "numericshugeval": _ENDLESS,
        "numericsepsilon|expr.*minzerodistance": _NEGLIGIBLE,
        "numerics(sumepsilon|barrierconvtol)|.*dualfeastol": _FINE,
        "numericsfeastol": _SMALL,
        "(numerics|constraints).*feastolfac(tor)?": _between(0, 1),
        "lpcheck.*": _ON,
        ".*assumeconvex|constraints(countsols|benders|benderslp)active": _OFF,
        "reoptimizationenable|decompositionapplybenders": _OFF,
    },
)
_GUROBI = _Options(
    _LISTED,
    {
        "cutoff": _ENDLESS,
        "objscale|optimalitytarget": _one_of("0", "0.0"),
        "optimalitytol|bar(qcp)?convtol|(pdhg|nlbar).*tol|psdtol": _FINE,
        "feasibilitytol|intfeastol": _SMALL,
        "funcnonlinear": _ON,
        "func(piece.*|maxval)|relaxintegrality|readparams|inputfile|guropar.*": _NEVER,
    },
)
_XPRESS = _Options(
    _LISTED,
    {
        "mipabscutoff": _ENDLESS,
        "mip(add|rel)cutoff|optimalitytol(target)?|bar(gapstop|gaptarget|dualstop|hgreltol)": _FINE,
        "feastol(target)?|miptol(target)?|barprimalstop|eigenvaluetol": _SMALL,
        "(matrix|input)tol": _NEGLIGIBLE,
        "objscalefactor": _OFF,
        "bar(obj|rhs)scale|barstepstop|globalboundingbox|mipstopstage|xslpobjsense": _NEVER,
    },
)
# The rest take abbreviations or commands, so only what is listed here is ordinary.
_CPLEX = _Options(
    "advance|clocktype|cpumask|(det)?timelimit|logfile|[lq]pmethod|optimalitytarget|parallel"
    "|paramdisplay|randomseed|record|solutiontype|threads|work(dir|mem)|bendersstrategy"
    "|(conflict|emphasis|feasopt|multiobjective|output|preprocessing|read|sifting|tune).+"
    "|barrier(algorithm|colnonzeros|crossover|display|limits(corrections|iteration)|ordering"
    "|startalg)|network(display|iterations|netfind|pricing)|(miptolerances)?(abs)?mipgap"
    "|mip(cuts|display|interval|limits|ordertype|polishafter|pool|strategy|submip).*"
    "|simplex(crash|[dp]gradient|display|dynamicrows|limits(iterations|perturbation|singularity)"
    "|perturbation.*|pricing|refactor|tolerancesmarkowitz)",
    {
        "miptolerancesuppercutoff|simplexlimitsupperobj": _ENDLESS,
        "(simplex|network)tolerancesoptimality|barrier(qcp)?convergetol": _FINE,
        "miptolerances(rel)?objdifference": _FINE,
        "(simplex|network)tolerancesfeasibility|miptolerancesintegrality": _SMALL,
    },
)
_CBC = _Options(
    _abbreviated(
        """allow(ableGap) ratio(Gap) sec(onds) timeM(ode) maxIt(erations) maxN(odes)
        maxSo(lutions) maxSaved(Solutions) maxF(actor) thread(s) randomS(eed) randomC(bcSeed)
        log(Level) slog(Level) verbose mess(ages) printi(ngOptions) stat(istics) solver
        presolve passP(resolve) scal(ing) perturb(ation) pertV(alue) crash idiot(Crash)
        sprint(Crash) chol(esky) cross(over) fact(orization) spars(eFactor) dualP(ivot)
        primalP(ivot) dualS(implex) primalS(implex) barr(ier) strat(egy) node(Strategy)
        cost(Strategy) strong(Branching) trust(PseudoCosts) hot(StartMaxIts) sosP(rioritize)
        cuts(OnOff) cutD(epth) cutL(ength) passC(uts) passT(reeCuts) slow(cutpasses)
        clique(Cuts) flow(CoverCuts) GMI(Cuts) gomory(Cuts) knapsack(Cuts) lagomory(Cuts)
        latwomir(Cuts) lift(AndProjectCuts) mixed(IntegerRoundingCuts) probing(Cuts)
        reduce(AndSplitCuts) reduce2(AndSplitCuts) residual(CapacityCuts) two(MirCuts)
        zero(HalfCuts) heur(isticsOnOff) combine(Solutions) combine2(Solutions) Dins Rens Rins
        DivingS(ome) DivingC(oefficient) DivingF(ractional) DivingG(uided) DivingL(ineSearch)
        DivingP(seudoCost) DivingV(ectorLength) diveO(pt) diveS(olves) feas(ibilityPump)
        passF(easibilityPump) pumpT(une) greedy(Heuristic) naive(Heuristics)
        pivotAndC(omplement) pivotAndF(ix) proximity(Search) randomi(zedRounding)
        round(ingHeuristic) Vnd(VariableNeighborhoodSearch) mips(tart) prio(rityIn)"""
    ),
    {
        _abbreviated("inc(rement) dualT(olerance)"): _FINE,
        _abbreviated("primalT(olerance)"): _SMALL,
        # With the defaults of these two, it loses the optimum of some models.
        _abbreviated("integerT(olerance)"): _between(0, EXACTLY_WHOLE),
        "preprocess": _OFF,
    },
)
_GLPK = _Options(
    "tmlim|memlim|mipgap|seed|log|output|ranges|w(mps|freemps|lp|glp)|min|simplex|primal|dual"
    "|(no)?(scale|steep|relax|presol|intopt)|luf|btf|ft|cbg|cgr|std|adv|bib|flip|exact|xcheck"
    "|first|last|mostf|drtom|pcost|dfs|bfs|bestp|bestb|binarize|fpump|proxy"
    "|gomory|mir|cover|clique|cuts",
    {},
)
_ANY_OTHER = _Options(
    ".*(timelimit|maxtime|threads|seed|log|loglevel|printlevel)|prlevel|maxiter|solver|eps[ar]"
    "|(mskdparmiotol|dparammiotol)?(rel|abs|mip)gap|allowable(fraction)?gap",
    {},
)
_FAMILIES = {
    "highs": _HIGHS,
    "scip": _SCIP,
    "gurobi": _GUROBI,
    "xpress": _XPRESS,
    "cplex": _CPLEX,
    "cbc": _CBC,
    "glpk": _GLPK,
}


def prunes_too_much(options: Mapping[str, Any], family: str) -> bool:
    """Whether a solver with these options may neglect more than our margin for its tolerances.

    `family` is the solver's plain name, such as "scip", whatever the interface is.
    """
    known = _FAMILIES.get(family, _ANY_OTHER)
    return not all(known.is_harmless(str(name), value) for name, value in options.items())
