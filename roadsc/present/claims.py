"""What a plan claims, and how much of that is proven."""

from roadsc.base.formatting import counted, length, number
from roadsc.problems.instance import Instance
from roadsc.problems.record import PlanRecord
from roadsc.problems.registry import get_problem


def claim(plan: PlanRecord, instance: Instance) -> str:
    """Such as "serves all 200 tasks; 125,400 m of travel, not proven least"."""
    tasks = len(instance.task_ids)
    served = len({str(task) for route in plan.routes for task in route["tasks"]})
    text = f"serves {served:,} of {counted(tasks, 'task')}"
    if served == tasks:
        text = f"serves all {tasks:,} tasks" if tasks > 1 else text
    counts_tasks = get_problem(instance.problem).objective == "tasks" or plan.objective == served
    if plan.objective is not None and not counts_tasks:
        text += f" for a reward of {_exact(plan.objective)}"
    if served < tasks or not counts_tasks or plan.optimal is False:
        text += _proof(plan)
    if plan.travel is None:
        return text
    kind = "detour" if instance.arrays_of("trajectories") else "travel"
    proof = "proven least" if plan.travel_optimal else "not proven least"
    amount = length(plan.travel, unit := unit_of(instance))
    return f"{text}; {amount} of {kind}, {proof}" if unit else f"{text}; {kind} {amount}, {proof}"


def claim_sentence(plan: PlanRecord, instance: Instance) -> str:
    """The claim as a sentence. A plan written by hand makes none."""
    return f"Under {plan.metric}, the plan {claim(plan, instance)}." if plan.metric else ""


def unit_of(instance: Instance) -> str:
    """What an instance's distances count: "m", "s" where its own matrix does, or nothing."""
    if instance.metric is not None:
        return instance.metric.symbol
    return "" if instance.planar else "m"


def _proof(plan: PlanRecord) -> str:
    if plan.optimal:
        return ", proven optimal"
    bound = "" if plan.bound is None else f" (bound {_exact(plan.bound)})"
    return f", not proven optimal{bound}"


def _exact(value: float) -> str:
    """With enough digits to tell an objective from its bound."""
    return f"{value:,.2f}".removesuffix(".00") if abs(value) >= 1 else number(value)
