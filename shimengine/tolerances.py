"""Every numerical tolerance of the exact solver. Each is relative, so units of y do not matter."""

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
#: A rule whose whole contribution is below this share of ‖y‖ has a zero coefficient.
ZERO_COEFFICIENT = 1e-11
#: Two residuals that differ by less than this share of the span of y are tied.
RESIDUAL_TIE = 1e-10

#: The duality gap that a fit aims for, as a share of the loss's unit.
FINE_GAP = 1e-11
