"""The errors that shimengine raises. Each message gives the cause and the remedy."""

__all__ = ["Cancelled", "InputError", "LimitError", "ShimError", "ShimWarning", "SolverError"]


class ShimError(ValueError):
    """Base of every error whose message is fit to show to a user.

    Examples
    --------
    >>> from shimengine import ShimError, load_sample
    >>> try:
    ...     load_sample("iris")
    ... except ShimError as error:
    ...     print(str(error).split(". ")[0])
    There is no sample “iris”
    """


class InputError(ShimError):
    """A file, table or setting cannot be used as it is.

    Examples
    --------
    >>> from shimengine import ShimRegressor, load_sample
    >>> X = load_sample("toy")
    >>> y = X.pop("sales")
    >>> ShimRegressor(lam=-1).fit(X, y)
    Traceback (most recent call last):
    shimengine.errors.InputError: λ (lam) is -1. Use a number 0 or more, or "cv".
    """


class LimitError(ShimError):
    """The request is past a stated limit on size or work.

    Examples
    --------
    >>> from shimengine import LimitError, check_intervals
    >>> try:
    ...     check_intervals([[0], [1]] * 50, range(100), n_splits=1_000_000)
    ... except LimitError:
    ...     print("Ask for less.")
    Ask for less.
    """


class SolverError(ShimError):
    """The solver could not prove its answer, so it returns none.

    Examples
    --------
    >>> from shimengine import ShimError, SolverError
    >>> issubclass(SolverError, ShimError)  # so one `except ShimError` covers it
    True
    """


class Cancelled(Exception):
    """The caller withdrew the request before it finished.

    Examples
    --------
    >>> from shimengine import Cancelled, Watcher
    >>> watcher = Watcher()
    >>> watcher.cancel()
    >>> try:
    ...     watcher.check()
    ... except Cancelled as error:
    ...     print(error)
    The work was stopped before it finished.
    """


class ShimWarning(UserWarning):
    """The result is valid but deserves a second look.

    Examples
    --------
    >>> import warnings
    >>> from shimengine import OMPRegressor, ShimWarning
    >>> with warnings.catch_warnings(action="error", category=ShimWarning):
    ...     OMPRegressor().fit([[0], [1], [1]], [5, 5, 5])
    Traceback (most recent call last):
    shimengine.errors.ShimWarning: The target “y” is constant, so there is nothing to learn.
    """
