"""The failures that `ride` explains. Each message says what is wrong, where, and what to do."""


class RideError(Exception):
    """A failure that is not the input's fault. The command exits with 1."""

    exit_code = 1
    origin: str | None = None
    """The command whose stage failed, to which any flags in the message belong. Another may have run that stage."""


class InputError(RideError):
    """A file, an option or a market that cannot be used. The command exits with 2."""

    exit_code = 2


class SolverError(RideError):
    """A solver that did not converge, or a result that failed its certificate."""


class PartlySolvedError(SolverError):
    """Some windows have no solution. All the others are stored, and `result` is what the command made of them."""

    def __init__(self, message: str, result: object = None) -> None:
        super().__init__(message)
        self.result = result
