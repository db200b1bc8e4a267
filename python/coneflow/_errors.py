"""What a call raises and warns of."""


class Error(Exception):
    """The command could not run. An infeasible or unsolved problem is no error, but a result with that status."""

    __module__ = "coneflow"


class UsageError(Error, ValueError):
    """The arguments are wrong, or do not go together."""

    __module__ = "coneflow"


class ConeflowWarning(UserWarning):
    """Something was assumed, passed over or not achieved."""

    __module__ = "coneflow"
