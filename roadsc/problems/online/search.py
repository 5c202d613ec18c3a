from roadsc.base.jit import lean
from roadsc.problems.online.planning import plan_by_benefit


@lean
def after_task(board, task):
    pass


@lean
def after_visit(board, number, task):
    pass


@lean
def after_worker(board, number):
    plan_by_benefit(board, number)
