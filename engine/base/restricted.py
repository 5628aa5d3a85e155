"""Solves a program from prices that are nearly right, by leaving to the solver only what is in doubt.

Every choice row is first cleared at the given prices. Columns that are large and close to a tie are then
free, and all others are held where they are, so that most choice rows drop out. Each round solves the free
part, and prices every column at its duals y. With d = profit - A'y, no solution is better than this one by
more than the sum of the regrets

    d * (limit - x) where d > 0, and -d * x where d < 0.

The rows with the most regret are freed, until the sum is within the gap. What is held may overfill a row, so
such a row can buy room at a little above its price. That price rises each round, and no answer buys any.

The simplex basis itself is a poor start here. A day moves every bound, and HiGHS does not presolve from a
basis, so it took longer than a cold solve.
"""

import numpy as np

from engine.base.arrays import Flags, Floats
from engine.base.choices import Choices
from engine.base.loose_duals import shrink_loose
from engine.base.lp import AT_LOWER, AT_UPPER, BASIC, NO_GAIN, Arrays, Packed, Solution, Solver, SolverError

# These three are shares of the mean offer.
PRICE_DRIFT = 0.02  # by which a price usually moves between two solves
OUT_OF_REACH = 0.05  # a column in no choice row waits if it loses more than this
ROOM_PREMIUM = 0.07  # over a row's price, in the first round
PREMIUM_GROWTH = 4
FREE_PER_ROW = 0.5  # columns in doubt, for each choice row
REGRET_LEFT = 0.4  # the share of the gap that a round leaves to the rows that it does not free
# Beyond these, a cold solve is the quicker way on. They count work and not time, so that runs repeat.
MOST_ROUNDS = 10
ITERATIONS_PER_ROW = 2
_NO_AMOUNT = 1e-7


class Restricted:
    """`guessed` marks the rows whose price is only a neighbour's."""

    def __init__(self, program: Arrays, choices: Choices, prices: Floats, guessed: Flags) -> None:
        self._program, self._choices = program, choices
        self._takes = program.matrix.maximum(0)
        self._duals, self._x, marginal = choices.clear(prices)
        gain, scale = self._gains(), choices.mean_offer
        stake = np.minimum(program.limit, choices.offered[choices.row_of]) * (choices.is_member & ~marginal)
        doubt = stake / (np.abs(gain) + PRICE_DRIFT * scale + NO_GAIN) ** 2
        least = np.sort(doubt)[-1 - min(int(FREE_PER_ROW * choices.is_choice.sum()), len(doubt) - 1)]
        self._has_room = (self._takes @ self._x > 0) & ~choices.is_choice
        # The simplest columns keep the rows feasible, as does stock that stays or a box that is missing.
        touches = (program.matrix != 0).T.astype(float)
        needed = (np.diff(program.matrix.indptr) <= 2) | (touches @ (program.lower == program.upper) <= 1)
        needed |= touches @ guessed > 0
        self._outside = ~choices.is_member & (program.limit > 0)
        self._free = np.zeros(len(gain), bool)
        self._open = np.zeros(len(prices), bool)  # the choice rows that the solver sees
        self._status = np.full(len(gain), AT_LOWER)
        self._row_status, self._room_status = np.full(len(prices), BASIC), np.full(len(prices), AT_LOWER)
        self._release((doubt > least) | (self._outside & ~choices.is_link & needed), gain, marginal)
        self._iterations_left = ITERATIONS_PER_ROW * len(prices)
        self.solver_seconds = 0.0

    def solve(self, gap: float) -> Solution:
        """Raises SolverError if it stalls."""
        program, choices = self._program, self._choices
        for number in range(MOST_ROUNDS):
            overfull = self._run(ROOM_PREMIUM * choices.mean_offer * PREMIUM_GROWTH**number, number > 0)
            cleared, best, marginal = choices.clear(self._duals)
            linked = choices.linked(self._free)
            self._duals = np.where(linked, self._duals, cleared)
            gain, x = self._gains(), self._x
            # A free column has only the solver's rounding to gain, and may have no limit.
            rising = (gain > NO_GAIN) & ~(self._free & self._outside)
            regret = np.maximum(-gain, 0) * x
            regret[rising] = gain[rising] * (program.limit - x)[rising]
            allowed = gap * abs(float(program.profit @ x))
            if regret.sum() <= allowed and not overfull.any():
                # The premium of room would otherwise stay in these duals, and grow from plan to plan.
                duals = shrink_loose(program, x, self._duals, choices.is_choice)
                return program.checked(x, duals, self.solver_seconds, float(regret.sum()))

            by_row = choices.total(regret)
            order = np.argsort(by_row, kind="stable")
            freed = np.ones(len(by_row), bool)
            freed[order[np.cumsum(by_row[order]) <= REGRET_LEFT * allowed]] = False
            filling = (self._takes.T @ overfull > 0) & (x > 0)
            crowded = choices.total(filling) > 0
            freed |= crowded & (by_row > NO_GAIN)
            moving = (regret > 0) | (np.abs(best - x) > _NO_AMOUNT) | marginal
            wanted = choices.members(freed) & moving
            if number:  # nothing was asked to give way at the first premium, so let all of it
                wanted |= choices.members(crowded) & (x > 0)
            self._release(wanted, gain, marginal)
        raise SolverError(f"no answer in {MOST_ROUNDS} rounds")

    def _gains(self) -> Floats:
        return np.asarray(self._program.profit - self._program.matrix.T @ self._duals)

    def _release(self, wanted: Flags, gain: Floats, marginal: Flags) -> None:
        """Free these columns and those that are within reach, in a basis that keeps the duals as they are."""
        choices = self._choices
        reach = np.where(choices.is_link, 0.0, OUT_OF_REACH * choices.mean_offer)
        wanted = wanted | (self._outside & (gain > -reach))
        opening = ((choices.total(wanted) > 0) | choices.linked(wanted)) & ~self._open
        basic = choices.members(opening) & marginal
        new = (wanted | basic) & ~self._free
        self._status[new] = np.where(choices.is_member & (gain > 0), AT_UPPER, AT_LOWER)[new]
        self._status[basic] = BASIC
        self._row_status[choices.row_of[basic]] = AT_LOWER
        self._free |= new
        self._open |= opening

    def _run(self, premium: float, from_basis: bool) -> Flags:
        """Solve the free part. Gives, by row, whether it bought room."""
        program, is_choice = self._program, self._choices.is_choice
        held = np.where(self._free, 0.0, self._x)
        rows, columns = np.flatnonzero(self._open | ~is_choice), np.flatnonzero(self._free)
        roomy = np.flatnonzero(self._has_room[rows])
        taken = program.matrix @ held
        solver = Solver(maximise=True, solver="simplex", simplex_iteration_limit=self._iterations_left)
        solver.add_rows((program.lower - taken)[rows], (program.upper - taken)[rows])
        entries = Packed.of(program.matrix[:, columns][rows])
        solver.add_columns(program.profit[columns], entries, upper=program.limit[columns])
        price = np.maximum(self._duals[rows[roomy]], 0) + premium
        solver.add_columns(-price, Packed(np.arange(len(roomy) + 1), roomy, -np.ones(len(roomy))))
        if from_basis:
            status = np.append(self._status[columns], self._room_status[rows[roomy]])
            solver.set_basis(status, self._row_status[rows])
        solver.run()
        self.solver_seconds += solver.seconds
        self._iterations_left = max(self._iterations_left - solver.iterations, 0)
        status, self._row_status[rows] = solver.basis
        self._status[columns], self._room_status[rows[roomy]] = np.split(status, [len(columns)])
        self._x[columns], room = np.split(np.maximum(solver.x, 0), [len(columns)])
        self._duals[rows] = solver.duals
        overfull = np.zeros(len(is_choice), bool)
        overfull[rows[roomy]] = room > _NO_AMOUNT
        return overfull
