"""How a judgement can turn out, and the exit status for that."""

from collections.abc import Iterable
from enum import IntEnum, StrEnum


class Status(IntEnum):
    """A command's exit status."""

    OK = 0
    FAILED = 1
    #: For bad input, or a fault of the machine.
    REFUSED = 2
    NO_VERDICT = 3


class Verdict(StrEnum):
    """What a check or a proof has found. Each member equals its name in lower case.

    A check gives "pass", "fail" or "inconclusive". A proof gives "proved", "counterexample" or
    "undecided". Only "pass" and "proved" are true.
    """

    PASS = "pass"
    FAIL = "fail"
    INCONCLUSIVE = "inconclusive"
    PROVED = "proved"
    COUNTEREXAMPLE = "counterexample"
    UNDECIDED = "undecided"

    @property
    def status(self) -> Status:
        """The exit status of a command that ends with it."""
        if self in (Verdict.FAIL, Verdict.COUNTEREXAMPLE):
            return Status.FAILED
        if self in (Verdict.INCONCLUSIVE, Verdict.UNDECIDED):
            return Status.NO_VERDICT
        return Status.OK

    def __bool__(self) -> bool:
        return self.status is Status.OK

    def __repr__(self) -> str:
        return repr(self.value)


#: From the best outcome to the worst.
SEVERITY = (Status.OK, Status.NO_VERDICT, Status.FAILED)


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    return max(verdicts, key=lambda verdict: SEVERITY.index(verdict.status))


class JudgedError(Exception):
    """It ends a command with its own `status`. Any other error is a refusal."""

    status: Status


class NoVerdictError(JudgedError, RuntimeError):
    """What a pin does cannot be worked out, so it has neither passed nor failed."""

    status = Status.NO_VERDICT


class DesignAssertionError(JudgedError, AssertionError):
    """An `Assert` in the design has failed."""

    status = Status.FAILED
