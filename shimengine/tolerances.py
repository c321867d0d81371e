"""Every numerical tolerance of the solvers. Each is relative, so units of y do not matter."""

#: α(m + 1) is rounded down after adding this: 0.29 × 100 is 28.999… in floating point.
WHOLE_RANK = 1e-9
#: The early stop needs the cost of catching up to pass its allowance by this share.
STOP_MARGIN = 1e-6
#: A walk to a candidate response goes this many tie widths past it.
PAST_TIE = 1e3
#: The duality gap that an approximate step aims for, as a share of ε; and its least value, as a
#: share of the loss of a typical error.
STEP_GAP, LEAST_STEP_GAP = 1e-4, 1e-10
#: A fit need not be more accurate than this share of the default ε.
FIT_GAP = 1e-3
#: The power loss is rounded off within this share of the spread of y, or of its span.
POWER_CORNER, POWER_CORNER_OF_SPAN = 1e-9, 1e-15
#: Rounding noise in a product xᵀr, as a share of ‖x‖·‖y‖.
ROUNDING = 1e-14
#: Scaling to [0, 1] can overshoot by rounding. So little leaves the pruning margin intact.
UNIT_RANGE = 1e-12
#: A pattern this close to |xᵀr| = λ, as a share of λ, is on the boundary.
BOUNDARY = 1e-11
#: In a leap, a pattern enters once it is past λ by this share; or by the second, if the members'
#: equations have not just been checked against the rows.
ENTRY, ROUGH_ENTRY = 1e-10, 1e-5
#: A slope below this share of its natural size is zero.
FLAT = 1e-11
#: A pattern outside the pool must pass λ by this share to count as missing from the model.
VIOLATION = 1e-9
#: The search keeps every branch whose bound is within this share of λ.
PRUNE_MARGIN = 1e-7
#: An optimality condition that is off by this share of λ ends the solve with an error.
FAILURE = 1e-6
#: Below this share of ‖x‖², a Cholesky pivot has lost too many digits and is computed again.
WEAK_PIVOT = 1e-6
#: Below this share of ‖x‖², what is left of x outside the active span is rounding noise.
DEPENDENT = 1e-16
#: A ridge weight below this share of ‖x‖² cannot keep dependent columns apart in a factor.
LEAST_RIDGE = 1e-9
#: A rule whose whole contribution is below this share of ‖y‖ has a zero coefficient.
ZERO_COEFFICIENT = 1e-11
#: Two residuals that differ by less than this share of the span of y are tied.
RESIDUAL_TIE = 1e-10

# The search.

#: A term of a leaf bound is rounded at most 64 + 5 times, each time by at most 2⁻²⁴ of its size.
SINGLE_ROUNDING = 2.0**-17
#: What a leaf bound can lose to underflow in single precision, as a share of its largest weight.
SINGLE_UNDERFLOW = 1e-30
#: Equal columns can score differently by this share, and the search must let them all in.
EQUAL_SCORES = 1e-12

# The tableau. Products of products keep fewer digits than the rows do.

#: Two conditions that differ by less than this share of their height are equal in that row.
SAME_CELL = 2.0**-51
#: G·H may differ from the identity by this much, for unit columns.
TABLEAU_INVERSE = 1e-8
#: With less than this share of ‖x‖² outside the members' span, a pattern is in that span.
TABLEAU_IN_SPAN = 1e-11
#: With less than this share outside the active span, a pattern cannot enter.
TABLEAU_PIVOT = 1e-9
#: An event is skipped if that leaves an error below this share of λ, or of the walk's length.
TABLEAU_SLACK = 1e-10
#: With an error above this share, the row walks over the training rows instead.
TABLEAU_DRIFT = 1e-8

# The λ-path and ridge.

#: Progress is measured against a fall in log λ of at least this, to avoid dividing by zero.
SHORTEST_DESCENT = 1e-9
#: λ stops this share above a kink, so that rounding cannot let the next rule in.
ABOVE_KINK = 1e-9
#: What a projection leaves of x is rounding noise below this share of ‖x‖².
PROJECTION_NOISE = 1e-24
#: A singular value below this share of the largest, times the matrix's longer side, is zero.
SINGULAR = 2.0**-52

# Smooth losses.

#: The duality gap that a fit aims for, as a share of the loss's unit.
FINE_GAP = 1e-11
#: The same for a fit that only starts the next one, or is only compared with others.
ROUGH_GAP = 1e-5
#: A walk starts this share above λ_max, where the model is surely empty.
ABOVE_LAM_MAX = 1e-6
#: Shares of the Hessian's diagonal, tried in turn, that keep dependent columns solvable.
DAMPINGS = (1e-13, 1e-10, 1e-6)
#: A secant of ℓ′ over less than this share of the residual has lost its digits; ℓ″ stands in.
SHORTEST_SECANT = 1e-6
#: A row's Newton weight is at least this share of ℓ′(r) / r, so that steps stay finite.
LEAST_CURVATURE = 1e-9
#: Columns whose |xᵀθ| / λ agree to this many decimals are tied, and the earlier one enters.
ENTRY_DIGITS = 9
#: Less than this share of a Newton step changes no digit, so halving stops.
SHORTEST_STEP = 1e-18
#: The largest double below 1: inverse slopes are infinite at the edge of their domain.
ALMOST_ONE = 1 - 2.0**-53
#: Below this |x|, eˣ − 1 − x cancels, and its series is used.
LINEX_SERIES = 1e-4
#: A spread below this share of y's centre is rounding. A real one can be tiny beside an offset.
NO_SPREAD = 1e-14

# Stepwise and greedy selection.

#: Scores that differ by less than this share are tied, and the first in pattern order wins.
SCORE_TIE = 1e-9
#: A stretch of t shorter than this share of its distance from zero is rounding noise.
ENVELOPE_GRAIN = 1e-13
#: With less than this share of ‖x‖² outside the chosen span, a candidate is in that span.
IN_SPAN = 1e-8
#: A product xᵀr below this share of ‖x‖·‖y‖ is zero.
NO_SCORE = 1e-11
#: AIC takes σ to be at least this share of ‖y‖, or it would go on to fit the rounding errors.
LEAST_AIC_NOISE = 1e-9

# Selective inference.

#: A pattern within this share of λ belongs to the equicorrelation set.
EQUICORRELATED = 1e-8
#: Among unit columns, a singular value or a distance from a span below this is zero.
COLLINEAR = 1e-7
#: The least-squares refit drops singular values below this share of the largest.
LEAST_SQUARES_RANK = 1e-10
#: A coefficient can be tested if less than this share of its axis lies in the null space.
IDENTIFIABLE = 1e-10
#: σ must lie between these multiples of ‖y‖, or rounding swamps the line.
LEAST_NOISE, MOST_NOISE = 1e-8, 1e4
#: σ itself must lie between these, so that σ² neither underflows nor overflows.
LEAST_SIGMA, MOST_SIGMA = 1e-150, 1e150
#: A scaled covariance matrix may differ from its transpose by this much, from rounding.
SYMMETRY = 1e-8
#: A side's unexplored mass is at most this share of that found, under the null and both limits.
UNEXPLORED_MASS = 1e-8
#: Lengths on the line below this share of ‖y(t)‖ are rounding noise.
LINE_GRAIN = 1e-10
#: A confidence limit is found to this many standard errors, plus this share of its size.
ROOT_ABSOLUTE, ROOT_RELATIVE = 1e-12, 1e-13
#: Over a narrower interval than this, normal tails cancel, and the mass is taken from a series.
NARROW_INTERVAL = 1e-3
