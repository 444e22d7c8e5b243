"""Every tolerance, with its unit and its reason.

"Relative" means a share of the terms that make up the number in question. "Scaled" means in a
subproblem as a subsolver sees it, where a typical variable is near 1.
"""

# ---- Arithmetic

#: Relative. A sum this small is what rounding leaves of 0: some tens of double-precision steps.
ROUNDING = 1e-14
#: Relative. Two coefficients that were computed in different ways count as the same.
SAME_NUMBER = 1e-12
#: Relative to a unit diagonal. A covariance of low rank has eigenvalues this far below 0.
SEMIDEFINITE = 1e-10
#: Relative. The step of a central difference, near the cube root of the machine's precision.
DIFFERENCE_STEP = 1e-6

# ---- Points

#: Relative. What a point may exceed a row by. Data with seven digits can meet it.
ROW = 1e-7
#: In the row's own units. Large terms earn no more room than solvers give,
ROW_ABSOLUTE = 1e-6
#: Relative. apart from this, which solving a linear system in double precision may lose.
ROW_OF_LARGE_TERMS = 1e-12
#: Relative. A point that is further off a row is moved onto it, so that its value is accurate.
CLEAN = 1e-9
#: Relative. A denominator this small is 0, for rows cannot tell the difference.
VANISHED = 1e-9
#: Of the objective's size. A value that rounding may have moved further is not believed.
TRUSTED_VALUE = 1e-6
#: Scaled. What subsolvers leave in place of 0, or of a bound.
RESIDUE = 1e-7
#: Scaled. A subsolver's point that is further off than this is a failure, and not a tolerance.
GROSS_ERROR = 1e-4

# ---- Bounds

#: Scaled. Added to a bound that we cannot check: solvers drop branches that gain less.
SUBSOLVER_NOISE = 1e-6
#: Relative. A reduced cost this small is 0, however far its variable could go.
FLAT = 1e-9
#: Relative. Multipliers below these shares of the largest are tried as 0; any choice is valid.
IDLE_MULTIPLIERS = (0.0, 1e-13, 1e-8)
#: Of the value. A point must beat a bound by this to refute it, since rows have their tolerance.
REFUTATION = 1e-6
#: Of the value. A point this near to a limit attains it: both were computed with rounding.
TIE = 1e-11
#: Of the objective's usual size. Values that pass this, and still gain speed, have no limit.
UNBOUNDED = 1e12

# ---- The gap

#: Of the value. The default of `rel_gap`.
DEFAULT_GAP = 1e-6
#: Of the value. No finer gap is sought.
FINEST_GAP = 1e-12
#: Of the objective's usual size. The gap that is sought at an optimum of 0.
GAP_AT_ZERO = 1e-11
#: Of the value, or at 0 of the usual size. A search that can do no more may end with this gap.
RESOLUTION = 1e-9

# ---- Scales. These steer the search; no proof rests on them.

#: Scaled. The size of a typical cost, so that half the default gap is far above the noise.
COST = 128.0
#: Scaled. Costs stay below these, usually and with fine tolerances, lest rounding drown the gap.
LARGEST_COSTS = (1e6, 1e9)
#: A row or an argument whose terms all lie outside this range is rescaled.
TAME_TERMS = (2.0**-7, 2.0**10)
#: Variables are rescaled if one in a nonlinear term has a natural size outside this range,
TAME_CURVED = (2.0**-6, 2.0**13)
#: or any other outside this one. Linear solvers do some scaling of their own.
TAME_LINEAR = (2.0**-12, 2.0**13)
#: A bound from which on solvers lose all other digits. It is left out unless it binds.
HUGE = 1e15
#: Scaled. The largest big-M that we write, since integers are only whole to about its inverse.
LARGEST_BIG_M = 1e6
#: Of the largest coefficient. A finer step between a denominator's values is lost on solvers.
FINEST_STEP = 1e-4
#: Scaled. A variable without a bound is taken to be on its way to infinity from here,
FAR = 1e4
#: and from here its point is no solution.
HORIZON = 1e13
#: Scaled. A variable this near to a bound may be on its way there.
NEAR = 1e-3
#: Of the ratio. The gap for a first point, and the accuracy of a first q.
FIRST_GAP = 3e-3
FIRST_Q = 1e-4
#: Scaled. The first step of a climb to a first point, short enough to measure the curvature.
FIRST_STEP = 1e-3
#: Of the ratio. That climb ends with a step that gains less.
CLIMB = 1e-9
#: Of a ray's limit. So far above it, F is finite, and a point that ties with the ray is the best.
ABOVE_RAY = 1e-10
#: Of the subproblem's value. An integer search may stop here while q is still far from the optimum.
LOOSE_GAP = 0.2

# ---- What solvers are told. All are scaled.

#: The matrix entries that HiGHS keeps, with a margin on either side.
MATRIX_RANGE = (1e-8, 1e12)
#: The sizes of inner terms that global solvers resolve. They end at 1e-9 and at 1e20.
INNER_TERMS = (1e-7, 1e19)
#: Feasibility, integrality and optimality when the usual tolerances were too coarse.
CAREFUL = 1e-9
#: The least that CBC takes for integrality. It then branches wherever rounding could break a row.
EXACTLY_WHOLE = 1e-20
#: The least that HiGHS takes for its dual tolerance, and for the regularisation of a QP.
FINEST_DUAL = 1e-10
#: Ipopt's accuracy. Its defaults leave a duality gap that is wider than ours.
IPOPT = {
    "tol": 1e-9,
    "acceptable_tol": 1e-7,
    "constr_viol_tol": 1e-7,
    "acceptable_constr_viol_tol": 1e-6,
    "bound_relax_factor": 1e-10,
}
#: In seconds. The time limits that Ipopt accepts.
IPOPT_SECONDS = (1e-6, 1e9)
#: The range of Ipopt's barrier at a warm start.
WARM_BARRIERS = (1e-8, 0.1)
#: Bonmin's room for nodes that have no interior.
BONMIN_BOUND_RELAXATION = 1e-8

# ---- Dense active-set algebra (Ritter's method, exact value functions, and trees of cones)

#: Relative. An eigenvalue, a step or a multiplier below this is 0.
ACTIVE_SET_ZERO = 1e-11
#: Of a unit row. What must be left of it, beside the active rows, for it to be independent.
INDEPENDENT = 1e-7
#: Of q. Breakpoints closer than this are one.
SAME_BREAKPOINT = 1e-9
#: Of F's range. The accuracy of a sampled F.
SAMPLED_F = 1e-5
#: Scaled. Curvature that a node's QP gets in every direction, so that it has a Cholesky factor.
CONE_RIDGE = 1e-11
#: Scaled. Added to that QP's gains, so that its multipliers prove a bound in spite of the ridge.
CONE_MARGIN = 1e-9

# ---- Branch and bound on boxes. These steer the search; no proof rests on them.

#: Of what a row lacks. A variable that can make up less than this is no pivot.
BOX_PIVOT = 1e-9
#: Of a variable's range, or of 1 if that is less. An edge this near to 0 is not cut again.
BOX_NEAR_ZERO = 1e-30

# ---- Duals

#: Of each variable. The linearisation is trusted this far, so rows this near count as active.
DUAL_REACH = 1e-4
#: Of the largest. A multiplier in a proof of infeasibility that is above this is no rounding error.
CLEAR_SHARE = 1e-7

# ---- Trade-offs

#: Relative. Numerators or denominators that differ by less are the same. It is well above ROW.
DISTINCT = 1e-6
