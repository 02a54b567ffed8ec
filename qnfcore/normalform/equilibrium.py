"""The equilibrium of the hbar-free symbol, by a damped Newton iteration from the guess.

No test here has an absolute tolerance, so the units do not matter. The iteration ends when the
gradient is as small as its own round-off, which the lanes of the jet measure.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qnfcore.algebra.series_numbers import Array, spread
from qnfcore.model.errors import InputError
from qnfcore.normalform.hessian import Solver, without_noise
from qnfcore.normalform.symbol import JET_LANES, Jet, Symbol

_MAX_STEPS = 150
_MAX_TRIALS = 400
_SHORTEST_STEP = 1e-15  # of Newton's


class Equilibrium(NamedTuple):
    """The first axis is the lane: each has the equilibrium of its own, slightly moved, symbol."""

    points: Array
    hessians: Array


class _State:
    """A point of the search."""

    def __init__(self, symbol: Symbol, point: Array) -> None:
        self.point, self.jet = point, symbol.jet(point)
        self.gradient, self.hessian = self.jet.gradient[0], without_noise(self.jet.hessian)[0]
        # The point itself is only known to an ulp.
        self.eps = symbol.numbers.eps
        rounding = self.eps * (abs(self.hessian) @ abs(point))
        self.noise = 2 * spread(self.jet.gradient) + rounding
        self.at_rest = bool((abs(self.gradient) <= self.noise).all())


class _Search:
    def __init__(self, symbol: Symbol) -> None:
        self._symbol, self._numbers = symbol, symbol.numbers
        self._guess = symbol.numbers.array(symbol.system.guess)
        self._trials = 0

    def run(self) -> _State:
        state = _State(self._symbol, self._guess)
        if state.at_rest:
            return state
        steps: list[Array] = []
        nudges, fraction = 0, 1.0
        while len(steps) < _MAX_STEPS and self._trials < _MAX_TRIALS:
            solver = Solver(state.hessian, self._numbers)
            step = -solver.solve(state.gradient)
            steps.append(abs(step))
            if state.at_rest:
                if _runs_off(steps):
                    break
                return self._polished(state, step, solver)
            if _slopes_where_flat(state, solver):
                nudges += 1
                following = self._nudged(state, solver) if nudges <= 3 else None
            else:
                following, fraction = self._damped(state, step, solver, min(1.0, 16 * fraction))
            if following is None:
                raise self._failure(f"stalls at {self._symbol.describe(state.point)}, on a slope")
            state = following
        where = self._symbol.describe(state.point)
        if (steps[-1] <= 1e-3 * np.max(steps, axis=0)).all() and fraction == 1:
            # Newton's method creeps only towards a multiple root.
            raise zero_frequency(f"near {where}")
        if _runs_off(steps):
            raise self._failure(f"runs off to {where}, where the Hamiltonian only levels out")
        raise self._failure(f"has not settled at {where}")

    def _failure(self, ending: str) -> InputError:
        return InputError(
            f"no equilibrium was found: the search from {self._symbol.describe(self._guess)} "
            f"{ending}; if there is one, give a closer `guess`"
        )

    def _try(self, point: Array) -> _State | None:
        self._trials += 1
        try:
            return _State(self._symbol, point)
        except (InputError, ArithmeticError):  # outside the formula's domain
            return None

    def _damped(
        self, state: _State, step: Array, solver: Solver, fraction: float
    ) -> tuple[_State | None, float]:
        """The longest part of the step over which the quadratic model holds, and that part."""
        while fraction > _SHORTEST_STEP:
            move = fraction * step
            point = state.point + move
            # What a cancellation leaves is taken for zero; the next step corrects it if it is not.
            trial = self._try(point * (abs(point) > 1e-9 * abs(move)))
            if trial is not None and _model_holds(state, trial, solver):
                return trial, fraction
            fraction /= 4
        return None, fraction

    def _nudged(self, state: _State, solver: Solver) -> _State | None:
        """A point a little way downhill, along the directions without curvature."""
        flat = solver.flat_directions
        direction = -flat @ (flat.T @ state.gradient.astype(float))
        lengths = np.where(state.point != 0, abs(state.point), 1) * direction / abs(direction).max()
        trials = (self._try(state.point + lengths * 10.0**-k) for k in range(2, 40, 3))
        return next((trial for trial in trials if trial is not None), None)

    def _polished(self, state: _State, step: Array, solver: Solver) -> _State:
        """After a last step; a coordinate that is zero, or the guess, to rounding is exactly so."""
        point = state.point + step
        rounded, uncertainty = point, abs(solver.inverse) @ state.noise
        for exact in (self._guess, 0 * point):
            rounded = np.where(abs(point - exact) <= uncertainty, exact, rounded)
        for candidate in (rounded, point):
            if (candidate == state.point).all():
                break
            trial = self._try(candidate)
            if trial is not None and trial.at_rest:
                return trial
        return state


def _model_holds(state: _State, trial: _State, solver: Solver) -> bool:
    """Whether the gradient and the value changed as predicted, to within half the change.

    The gradient alone would accept a leap onto a plateau.
    """
    move = trial.point - state.point
    bend = state.hessian @ move
    surprise = trial.gradient - state.gradient - bend
    surprise *= abs(surprise) > state.noise + trial.noise
    if solver.norm(solver.inverse @ surprise) > solver.norm(move) / 2:
        return False
    rise = trial.jet.value - state.jet.value
    rounding = sum(4 * spread(s.jet.value) + abs(s.point) @ s.noise for s in (state, trial))
    rounding += 8 * state.eps * abs(state.jet.value[0])
    change = abs(state.gradient) @ abs(move) + abs(bend) @ abs(move) / 2
    return bool(abs(rise[0] - (state.gradient + bend / 2) @ move) <= change / 4 + rounding)


def _slopes_where_flat(state: _State, solver: Solver) -> bool:
    """Whether most of the gradient lies along directions without curvature."""
    flat = abs(solver.flat_directions.T @ state.gradient)
    curved = abs(solver.directions.T @ state.gradient).max(initial=0)
    return bool((flat > curved + abs(solver.flat_directions.T) @ state.noise).any())


def _runs_off(steps: list[Array]) -> bool:
    """Whether Newton's steps in some variable have stopped shrinking while they are still long."""
    if len(steps) < 8:
        return False
    recent = np.sort(steps[-5:], axis=0)[2]  # the median: the last ones may be noise
    long = recent > 1e-3 * np.max(steps, axis=0)
    return bool((long & (np.max(steps[-2:], axis=0) > recent / 4)).any())


def zero_frequency(where: str, detail: str = "") -> InputError:
    return InputError(
        f"the equilibrium {where} has a zero frequency{detail}: "
        "a normal form needs curvature in every direction"
    )


def find_equilibrium(symbol: Symbol) -> Equilibrium:
    state = _Search(symbol).run()
    points = np.tile(state.point, (JET_LANES, 1))
    jet: Jet = state.jet
    if (jet.gradient[1:] != 0).any():
        points[1:] -= jet.gradient[1:] @ Solver(state.hessian, symbol.numbers).inverse
        jet = symbol.jet(points)
    return Equilibrium(points, without_noise(jet.hessian))
