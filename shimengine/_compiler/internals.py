"""Which of numba's private parts this version has. Each use has a slower, public fallback."""

import pkgutil


def has(*names: str) -> bool:
    """Whether all of these exist under `numba.core`. Each is written "module:attribute"."""
    try:
        for name in names:
            pkgutil.resolve_name(f"numba.core.{name}")
    except (ImportError, AttributeError):
        return False
    return True
