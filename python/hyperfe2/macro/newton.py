"""Newton's method for the equilibrium at the end of one increment.

An update of the points can cost a thousand times a linear solve, so all choices here save updates.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hyperfe2.basics import Floats, Ints
from hyperfe2.errors import ConvergenceError
from hyperfe2.kernel.sparse import SingularError
from hyperfe2.macro.actions import Action, Actions
from hyperfe2.macro.body import Body, Resistance
from hyperfe2.macro.contact import Contacts, Motion
from hyperfe2.macro.loads import follows
from hyperfe2.macro.system import System
from hyperfe2.problem.structure import Structure

#: The largest residual over the largest nodal force so far.
TOLERANCE = 1e-6

#: Small residuals on many nodes can add up to a load. Their sum may be this many times the tolerance.
_RESULTANT = 100

#: An increment is easy if it reaches Abaqus's own, looser tolerance in this many updates.
_LOOSE_TOLERANCE, _EASY_UPDATES = 5e-3, 4

_MOST_UPDATES = 30
_PATIENCE = 8  # updates without a new least residual
_MOST_BACKTRACKS = 3
_MOST_CONTACT_SOLVES = 25

#: The residual that round-off leaves, over stiffness times displacement.
_ROUND_OFF = 20 * float(np.finfo(float).eps)


class Guess(NamedTuple):
    """The unknowns, or a change of them."""

    displacement: Floats
    forces: Floats  # of the contact pairs

    def moved(self, change: "Guess", share: float = 1.0) -> "Guess":
        return Guess(self.displacement + share * change.displacement, self.forces + share * change.forces)


@dataclass(frozen=True, eq=False)
class Increment:
    """The problem to solve."""

    actions: Actions
    action: Action  # at its end
    motion: Motion
    dt: float  # the time that passes for the points
    force_scale: float  # the largest nodal force of the earlier increments
    loose: bool  # only contact holds the structure


class Iterate(NamedTuple):
    guess: Guess
    resistance: Resistance
    imbalance: Floats  # internal less applied force: the residual where free, and the reaction where fixed
    norm: float  # of all residuals
    worst: float  # the largest residual, over the force scale
    force_scale: float


class Newton:
    def __init__(self, structure: Structure, body: Body, virgin: Floats) -> None:
        self._mesh, self._body = structure.mesh, body
        diagonal = np.abs(virgin[body.pattern.diagonal])
        self.contacts = Contacts(structure, body.pattern, diagonal)
        following = any(follows(load, structure.finite_strain) for s in structure.steps for load in s.loads)
        self.system = System(
            body.pattern, body.symmetric and not following and not self.contacts.count, diagonal
        )
        self._noise = _ROUND_OFF * diagonal.max()
        # Finite strain and contact work with positions, whose round-off stays when the displacement is zero.
        self._extent = np.abs(self._mesh.nodes).max() if self.contacts.count else 0.0
        if structure.finite_strain:
            self._extent = max(self._extent, np.ptp(self._mesh.nodes, axis=0).max())

    def predict(self, increment: Increment, resistance: Resistance) -> Guess:
        """The first guess, from the force and a stiffness at the start of the increment."""
        start = Guess(increment.motion.displacement, increment.motion.forces)
        status = self.contacts.resting(increment.motion) if self.contacts.count else None
        return start.moved(self._correction(increment, start, resistance, status))

    def solve(self, increment: Increment, guess: Guess) -> tuple[Iterate, bool]:
        """The equilibrium, and whether it was easy to find. Raises a ConvergenceError with the cause."""
        first = self._body.evaluations
        now = self._evaluate(increment, guess)
        least, before, improved, easy = now.norm, 0.0, 1, False
        while True:
            updates = self._body.evaluations - first
            easy = easy or (updates <= _EASY_UPDATES and now.worst <= _LOOSE_TOLERANCE)
            if now.worst <= TOLERANCE and now.resistance.settled:
                return now, easy
            if now.norm < least or now.worst <= TOLERANCE:
                least, improved = now.norm, updates
            if updates >= _MOST_UPDATES or updates - improved >= _PATIENCE:
                raise ConvergenceError(self._obstacle(increment, now, updates))
            change = self._correction(increment, now.guess, now.resistance, None)
            # Under large rotations the residual of a sound iteration zigzags, so look back one further.
            allowed, before = max(now.norm, before), now.norm
            now = self._search(increment, now, change, allowed)

    def _search(self, increment: Increment, start: Iterate, change: Guess, allowed: float) -> Iterate:
        """Take the whole change, unless the residual grows and the change overshoots the least energy."""
        free = ~increment.actions.fixed
        descent = float(change.displacement[free] @ start.imbalance[free])
        share = 1.0
        now = self._evaluate(increment, start.guess.moved(change))
        for _ in range(_MOST_BACKTRACKS):
            slope = float(change.displacement[free] @ now.imbalance[free])
            if now.norm <= allowed or now.worst <= TOLERANCE or not 0 < -descent < 2 * slope:
                break
            share *= max(descent / (descent - slope), 0.2)
            now = self._evaluate(increment, start.guess.moved(change, share))
        return now

    def _evaluate(self, increment: Increment, guess: Guess) -> Iterate:
        displacement = guess.displacement
        resistance = self._body.update(displacement, increment.dt)
        applied = increment.actions.applied(increment.action, displacement)
        imbalance = resistance.force - applied - self.contacts.nodal(guess.forces)
        residual = imbalance[~increment.actions.fixed]
        if self.contacts.count:
            residual = np.append(residual, self.contacts.residual(*guess, increment.motion))
        scale = max(increment.force_scale, np.abs(resistance.force).max())
        floor = self._noise * (np.abs(displacement).max() + self._extent) / TOLERANCE
        # A mechanism runs away until round-off hides any residual, so the floor must stay below real loads.
        loads = max(increment.force_scale, np.abs(applied).max())
        floor = min(floor, loads * _LOOSE_TOLERANCE / TOLERANCE) if applied.any() else floor
        resultant = (
            np.where(increment.actions.fixed, 0.0, imbalance).reshape(self._mesh.nodes.shape).sum(axis=0)
        )
        worst = max(np.abs(residual).max(initial=0.0), np.abs(resultant).max() / _RESULTANT)
        worst /= max(scale, floor) or 1.0
        if not np.isfinite(worst):
            raise ConvergenceError("the forces are not finite")
        return Iterate(guess, resistance, imbalance, float(np.linalg.norm(residual)), worst, scale)

    def _correction(
        self, increment: Increment, at: Guess, resistance: Resistance, status: Ints | None
    ) -> Guess:
        """The change that balances the structure as linearised at a guess."""
        actions, action = increment.actions, increment.action
        force = actions.applied(action, at.displacement) - resistance.force
        stiffness = resistance.stiffness
        if (following := actions.loading.stiffness(at.displacement, action.factors)) is not None:
            stiffness = stiffness - following
        prescribed = action.prescribed - at.displacement[actions.fixed]
        try:
            if self.contacts.count:
                return self._settle_contact(increment, at, stiffness, force, status)
            return Guess(self.system.solve(stiffness, force, prescribed), np.zeros_like(at.forces))
        except SingularError as error:
            raise ConvergenceError(
                "the stiffness is singular: the structure is at a limit load, or contact does not hold it"
            ) from error

    def _settle_contact(
        self, increment: Increment, at: Guess, stiffness: Floats, force: Floats, status: Ints | None
    ) -> Guess:
        """Find which nodes touch and stick on the linearised structure, which costs no update."""
        contacts, motion, fixed = self.contacts, increment.motion, increment.actions.fixed
        matrix = self._body.pattern.matrix(stiffness)
        guess = at
        status = contacts.status(*at, motion) if status is None else status
        for _ in range(_MOST_CONTACT_SOLVES):
            if increment.loose and not status.any():
                status = contacts.nearest(guess.displacement, motion)
            condensed = contacts.condense(*guess, motion, status)
            total = stiffness.copy()
            np.add.at(total, contacts.slots.ravel(), condensed.stiffness.ravel())
            right = force - matrix @ (guess.displacement - at.displacement) + contacts.nodal(condensed.forces)
            change = self.system.solve(total, right, increment.action.prescribed - guess.displacement[fixed])
            forces = condensed.forces - (condensed.stiffness @ change[contacts.dofs][:, :, None])[:, :, 0]
            guess = Guess(guess.displacement + change, forces)
            before, status = status, contacts.status(*guess, motion)
            miss = np.abs(contacts.residual(*guess, motion)).max()
            scale = max(increment.force_scale, np.abs(forces).max())
            if miss <= max(TOLERANCE * scale, self._noise * self._extent):
                break
            if np.array_equal(before, status) and miss <= _LOOSE_TOLERANCE * scale:
                break
        return guess.moved(at, -1.0)

    def _obstacle(self, increment: Increment, last: Iterate, updates: int) -> str:
        if last.worst <= TOLERANCE:
            return f"the cells are not in equilibrium after {updates} iterations"
        residual = np.where(increment.actions.fixed, 0.0, np.abs(last.imbalance))
        if self.contacts.count:
            residual += self.contacts.nodal(np.abs(self.contacts.residual(*last.guess, increment.motion)))
        node, direction = divmod(int(residual.argmax()), self._mesh.dimension)
        return (
            f"after {updates} iterations the residual at node {self._mesh.node_labels[node]} "
            f"along {'xyz'[direction]} is {last.worst:.1e} of the largest force"
        )
