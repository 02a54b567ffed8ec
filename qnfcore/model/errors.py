"""The one exception for bad input, and the one warning for a doubtful result."""


class InputError(ValueError):
    """Input that cannot be used. The message names the cause."""


class QnfWarning(UserWarning):
    """A reason to distrust a result."""
