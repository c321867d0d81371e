"""The errors that shimengine raises. Each message gives the cause and the remedy."""

__all__ = ["Cancelled", "InputError", "LimitError", "ShimError", "ShimWarning", "SolverError"]


class ShimError(ValueError):
    """Base of every error whose message is fit to show to a user."""


class InputError(ShimError):
    """A file, table or setting cannot be used as it is."""


class LimitError(ShimError):
    """The request is past a stated limit on size or work."""


class SolverError(ShimError):
    """The solver could not prove its answer, so it returns none."""


class Cancelled(Exception):
    """The caller withdrew the request before it finished."""


class ShimWarning(UserWarning):
    """The result is valid but deserves a second look."""
