"""This says how a check or a proof can turn out, and gives the exit status for that."""

from collections.abc import Iterable
from enum import IntEnum, StrEnum


class ExitStatus(IntEnum):
    """This is a command's exit status."""

    OK = 0
    FAILED = 1
    #: For bad input, or a fault of the machine.
    REFUSED = 2
    NO_VERDICT = 3


class Verdict(StrEnum):
    """A verdict is what a check or a proof has found. Each member equals its name in lower case.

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
    def status(self) -> ExitStatus:
        """This is the exit status of a command that ends with it."""
        if self in (Verdict.FAIL, Verdict.COUNTEREXAMPLE):
            return ExitStatus.FAILED
        if self in (Verdict.INCONCLUSIVE, Verdict.UNDECIDED):
            return ExitStatus.NO_VERDICT
        return ExitStatus.OK

    def __bool__(self) -> bool:
        return self.status is ExitStatus.OK

    def __repr__(self) -> str:
        return repr(self.value)


#: From the best outcome to the worst.
SEVERITY = (ExitStatus.OK, ExitStatus.NO_VERDICT, ExitStatus.FAILED)


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    return max(verdicts, key=lambda verdict: SEVERITY.index(verdict.status))


class Result:
    """Every result of a check or a proof has a `verdict`, and is true only if that is a pass."""

    verdict: Verdict

    def __bool__(self) -> bool:
        return bool(self.verdict)


class JudgedError(Exception):
    """This error is a judgement of a design, and ends a command with its own `status`."""

    status: ExitStatus


class NoVerdictError(JudgedError, RuntimeError):
    """What a pin does cannot be worked out, so it has neither passed nor failed."""

    status = ExitStatus.NO_VERDICT


class DesignAssertionError(JudgedError, AssertionError):
    """An `Assert` in the design has failed."""

    status = ExitStatus.FAILED
