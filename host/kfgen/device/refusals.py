"""Why a device may refuse a request, and the cure for each reason."""

from kfgen.device.link.messages import Refusal
from kfgen.device.state import Status, describe_fault
from kfgen.errors import KfgenError

_REASONS: dict[int, str] = {
    Refusal.ARMED: "it is armed. Disarm it first.",
    Refusal.NO_TABLES: "it has no tracker. Load one with `kfgen device PORT load DIR`.",
    Refusal.STARTING: "its samples have not started to come. Check their source, and try again.",
    Refusal.TABLES: "the tables are invalid, so the old ones run on. Run `kfgen fit` again.",
    Refusal.SELF_TEST: "the tables fail their self-test on it, so the old ones run on. Fit and "
    "flash with the same version of kfgen.",
    Refusal.SOURCE: "it takes samples from its converter. Flash a project fitted with --source "
    "serial.",
    Refusal.INTERLOCK: "its arm switch is an interlock, and is open. Close it first.",
    Refusal.SPENT: "its budget is used up, or its last block is over. Load the tracker again to "
    "start a new session.",
    Refusal.WIRING: "the protocol needs an output or a hold input that it lacks. Change the "
    "protocol, or use another board.",
    Refusal.PLACE: "it has run other trials in the meantime. Load the tracker again, and resume.",
}


class RefusedError(KfgenError):
    """The device heard the request, and did nothing."""


def refusal(verb: str, result: int, status: Status, after_fault: str = "") -> RefusedError:
    """The error for a request that was answered with `result`. `verb` says what was asked."""
    if result == Refusal.FAULT:
        reason = describe_fault(status) + after_fault
    else:
        reason = _REASONS.get(result, "it does not know this request. Flash it again.")
    return RefusedError(f"the device will not {verb}: {reason}")
