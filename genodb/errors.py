"""What can go wrong. A folder and a server raise the same classes."""


class GenodbError(Exception):
    """An expected failure. Its text names the cause and the remedy."""

    status = 500

    def __reduce__(self) -> tuple[object, ...]:
        """So that a worker can hand any of them back, also one whose class takes arguments of its own."""
        return Exception.__new__, (type(self), *self.args), vars(self)


class InvalidInputError(GenodbError):
    """A file, name, query or region that cannot be used."""

    status = 422


class TooLargeError(GenodbError):
    """The input passes a stated limit."""

    status = 413


class UnauthorizedError(GenodbError):
    """The server needs a token, and got none that is in force."""

    status = 401


class ForbiddenError(GenodbError):
    """The token's scope or cohorts do not allow this."""

    status = 403


class BusyError(GenodbError):
    """The server has as much work in hand as it takes."""

    status = 429


class NotFoundError(GenodbError):
    """No reference, genome, sequence, cohort or job has that name."""

    status = 404


class ConflictError(GenodbError):
    """The name holds other content, or the thing is in use."""

    status = 409


class DamagedError(GenodbError):
    """A stored file is missing, cut off or fails its checksum."""


class NewerFormatError(GenodbError):
    """A later release wrote the store."""


class DiskFullError(GenodbError):
    """The data folder's disk, or a quota, has no room for a write."""

    status = 507


class DeadlineError(GenodbError):
    """The work passed its deadline, or whoever asked for it has left."""

    status = 504


class UnreachableError(GenodbError):
    """The server cannot be reached, or its reply broke off."""

    status = 503
