"""Algorithm 3 (DFSearch) of Zhao et al., 2020, as a loop that can stop and go on.

Its UB is `State.bound` (Equation 4), and its h is `State.target`.
"""

import numpy as np
from numba import int64

from roadsc.base.heap import pop, push
from roadsc.base.jit import lean
from roadsc.problems.shared.tree.state import NOTHING, NUDGE, SLACK, State, Tree, beats

_REMEMBERED = 32  # tried sets per chooser with which the next is compared
_ENTER, _CHOOSE, _DESCEND, _RETURN = range(4)


@lean
def walk(tree: Tree, state: State, root: int, steps: int, hurry: bool) -> int:
    """Search below `root` for a plan that beats its target. Returns the `steps` left, or -1.

    After -1 call again to go on. In a `hurry` no chooser tries a second set, so it ends at once.
    """
    cursor = state.cursor[0]
    v, phase = root if cursor.chooser < 0 else cursor.chooser, cursor.phase
    cursor.steps += steps  # those left over are taken off again
    while steps > 0 or hurry:
        if phase == _ENTER:  # lines 1 to 4: compare the subtree's bound with its target
            steps -= _enter(tree, state, v, root)
            phase = _CHOOSE
        elif phase == _CHOOSE:  # lines 7 to 9: take the chooser's next set, or go back up
            steps -= 4
            if _choose(tree, state, v, hurry):
                phase = _DESCEND
                continue
            if not hurry:
                _remember(state, v)
            if v == root:
                cursor.chooser, cursor.phase = -1, _ENTER
                cursor.steps -= steps
                return max(steps, 0)
            v, phase = tree.parent[v], _RETURN
        elif phase == _DESCEND and state.child[v] < tree.end[v]:  # line 14: the next child
            child = state.child[v]
            state.rest[v] -= state.bound[child]
            state.target[child] = state.target[v] - state.total[v] - state.rest[v]  # Equation 5
            v, phase = child, _ENTER
        elif phase == _RETURN and state.found[state.child[v]]:  # line 15: add its optimum
            state.total[v] += state.target[state.child[v]]
            state.child[v], phase = tree.end[state.child[v]], _DESCEND
        else:  # lines 10 to 12: every child has beaten its target, or one has failed
            if phase == _DESCEND:
                _record(tree, state, v)
            _shift(tree, state, state.held[v], int64(1))
            phase = _CHOOSE
    cursor.chooser, cursor.phase = v, phase
    cursor.steps -= steps
    return -1


@lean
def _enter(tree: Tree, state: State, v: int, root: int) -> int:
    """Heap the sets that are still worth trying, by what they gain now. Returns the work done."""
    low, size = tree.low[v], int64(0)
    state.found[v], state.child[v] = False, -1
    state.waiting[v] = state.tried[v] = 0
    state.held[v] = tree.high[v]  # anything but NOTHING, which is tried last
    state.ceiling[v] = state.bound[v]
    if beats(state.ceiling[v], state.target[v]):
        _recall(tree, state, v, root)
    if not beats(state.ceiling[v], state.target[v]):
        return 1
    least = (state.target[v] - state.below[v]).real - SLACK
    for s in range(low, tree.high[v]):
        gain = tree.score[s].real
        for at in range(tree.start[s], tree.start[s + 1]):
            if state.free[tree.item[at]] <= 0:
                gain -= tree.worth[tree.item[at]] if len(tree.worth) else np.inf
        if gain >= least and gain > -np.inf:
            size = push(state.keys[low:], state.sets[low:], size, -gain, s)
    state.waiting[v] = size
    return int(1 + tree.high[v] - low)


@lean
def _choose(tree: Tree, state: State, v: int, hurry: bool) -> bool:
    """Take the next set that may lead to a better plan, or at last none; False when done."""
    done = state.held[v] == NOTHING or (hurry and state.child[v] >= 0)
    if done or not beats(state.ceiling[v], state.target[v]):
        return False
    low, s, gain = tree.low[v], int64(NOTHING), 0j
    while state.waiting[v] and s == NOTHING:
        s = state.sets[low]
        gain = complex(-state.keys[low], tree.score[s].imag)
        state.waiting[v] = pop(state.keys[low:], state.sets[low:], state.waiting[v])
        if not beats(gain + state.below[v], state.target[v]) or _dominated(tree, state, v, s, gain):
            s, gain = NOTHING, 0j
    if s == NOTHING:
        if not beats(state.below[v], state.target[v]) or _dominated(tree, state, v, s, gain):
            return False
    elif state.tried[v] < _REMEMBERED:
        state.tried[v] += 1
        state.sets[tree.high[v] - state.tried[v]] = s
        state.keys[tree.high[v] - state.tried[v]] = gain.real
    _shift(tree, state, s, int64(-1))
    state.held[v], state.total[v] = s, gain
    state.child[v], state.rest[v] = v + 1, state.below[v]
    state.cursor[0].sets_tried += 1
    return True


@lean
def _dominated(tree: Tree, state: State, v: int, s: int, gain: complex) -> bool:
    """Whether a set already tried gains as much, even less what it denies the choosers below."""
    stamp = _new_stamp(state)
    if s != NOTHING:
        for at in range(tree.start[s], tree.start[s + 1]):
            state.marks[tree.item[at]] = stamp
    for k in range(tree.high[v] - state.tried[v], tree.high[v]):
        earlier, net = state.sets[k], state.keys[k]
        for at in range(tree.start[earlier], tree.start[earlier + 1]):
            item = tree.item[at]
            if tree.last[item] > v and state.marks[item] != stamp and state.free[item] > 0:
                net -= tree.worth[item] if len(tree.worth) else np.inf
        if not beats(gain, complex(net, tree.score[earlier].imag)):
            return True
    return False


@lean
def _recall(tree: Tree, state: State, v: int, root: int) -> None:
    """Bound the subtree by the items left to it, and by its last search with just those."""
    context, stamp, above = tree.salt[len(state.free) + v], _new_stamp(state), v
    supply = tree.supply[v]
    while above != root:
        above = tree.parent[above]
        if state.held[above] != NOTHING:
            for at in range(tree.start[state.held[above]], tree.start[state.held[above] + 1]):
                item = tree.item[at]
                if v <= tree.last[item] < tree.end[v] and state.marks[item] != stamp:
                    state.marks[item] = stamp
                    context ^= tree.salt[item] * (1 + 2 * max(state.free[item], 0))
                    if len(tree.worth) and state.free[item] <= 0:
                        supply -= tree.worth[item]
    if supply < state.ceiling[v].real:
        state.ceiling[v] = supply
    if not len(state.memo):
        return
    state.context[v], known = context, state.memo[context & (len(state.memo) - 1)]
    if known.context == context:
        if beats(state.ceiling[v], known.bound):
            state.ceiling[v] = known.bound
        if known.reached and beats(known.bound - NUDGE, state.target[v]):
            state.target[v] = known.bound - NUDGE  # its plan is not kept, but soon found again


@lean
def _remember(state: State, v: int) -> None:
    """Nothing beats the target of a subtree that has been searched to the end."""
    if len(state.memo) and state.child[v] >= 0:
        known = state.memo[state.context[v] & (len(state.memo) - 1)]
        known.context = state.context[v]
        known.bound, known.reached = state.target[v], state.found[v]


@lean
def _new_stamp(state: State) -> int:
    state.cursor[0].mark += 1
    return int(state.cursor[0].mark)


@lean
def _shift(tree: Tree, state: State, s: int, by: int) -> None:
    if s != NOTHING:
        for at in range(tree.start[s], tree.start[s + 1]):
            state.free[tree.item[at]] += by


@lean
def _record(tree: Tree, state: State, v: int) -> None:
    """Keep the set in hand, with the children's plans, as the best plan of the subtree."""
    state.target[v], state.found[v] = state.total[v], True
    state.best[tree.plan_at[v]], child = state.held[v], v + 1
    while child < tree.end[v]:
        for k in range(tree.end[child] - child):
            state.best[tree.plan_at[v] + child - v + k] = state.best[tree.plan_at[child] + k]
        child = tree.end[child]
