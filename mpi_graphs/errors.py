"""The errors that the library raises. A collective call raises the same one on every rank."""


class MpiGraphsError(Exception):
    """The base of all our errors."""

    exit_status = 1
    #: When several ranks fail at once, the lowest position is reported: the first bad line of a file, say.
    position = 0
    #: Lines that go before the message, such as the traceback of a user's program.
    details = ""


class InputError(MpiGraphsError, ValueError):
    """A file, an option or a platform value is wrong."""

    exit_status = 2


class CapacityError(InputError):
    """The job exceeds a limit of the machine that it is to run on."""


class OutputError(MpiGraphsError):
    """A file could not be written. Any earlier file of that name is unharmed."""


class ConvergenceError(MpiGraphsError):
    """The iteration limit came before the tolerance."""

    def __init__(self, iterations: int, residual: float, tolerance: float) -> None:
        super().__init__(iterations, residual, tolerance)
        self.iterations, self.residual, self.tolerance = iterations, residual, tolerance

    def __str__(self) -> str:
        return (
            f"no convergence after {self.iterations} iterations: the residual is {self.residual:.3g} and the "
            f"tolerance {self.tolerance:.3g}; raise --tolerance or --max-iterations"
        )


class ProgramError(MpiGraphsError):
    """A user's program could not be compiled, raised an exception, or cannot go on."""


class VerificationError(MpiGraphsError):
    """A result disagrees with the independent check."""


class Stopped(MpiGraphsError):
    """A job was asked to stop, and has saved its checkpoint."""

    exit_status = 75  # EX_TEMPFAIL: try again
