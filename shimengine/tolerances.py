"""Every numerical tolerance of the exact solver. Each is relative, so units of y do not matter."""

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
