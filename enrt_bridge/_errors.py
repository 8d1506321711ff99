"""The errors that the package raises on purpose."""


class EnrtError(Exception):
    """Base class. The message says what is wrong, where, and what to do."""


class DataError(EnrtError):
    """A file, table, stored result or analysis option cannot be used as given."""


class FitError(EnrtError):
    """The model or its critical values cannot be computed for these data."""


class DesignError(EnrtError):
    """A planned trial is impossible, or cannot reach its target."""


class RUnavailableError(EnrtError):
    """R, an R package or rpy2 is missing or does not work."""
