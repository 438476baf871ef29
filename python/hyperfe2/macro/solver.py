"""The analysis of a structure, step by step and increment by increment."""

from collections.abc import Callable, Mapping
from dataclasses import fields, replace

import numpy as np

from hyperfe2.basics import Floats, Progress, Scheme, log, no_progress
from hyperfe2.errors import ConvergenceError, InputError, refuse
from hyperfe2.macro.actions import Actions, supported
from hyperfe2.macro.body import Body, Resistance
from hyperfe2.macro.contact import Motion
from hyperfe2.macro.increments import Clock, CreepGauge
from hyperfe2.macro.mobility import Mobility
from hyperfe2.macro.newton import TOLERANCE, Guess, Increment, Iterate, Newton
from hyperfe2.macro.solution import PointPaths, Recorder, Solution
from hyperfe2.macro.state import State
from hyperfe2.micro.points import Material
from hyperfe2.problem.structure import Step, Structure

__all__ = ["Analysis", "PointPaths", "Snapshot", "Solution", "analyse"]

#: All that an analysis needs to carry on, as named arrays.
Snapshot = Mapping[str, Floats]

#: The most by which the last increment is scaled to guess the next.
_FURTHEST_EXTRAPOLATION = 4.0

#: The share of the last increment that is taken back to find the stiffness of unloading.
_RETREAT = 1e-3


def analyse(
    structure: Structure,
    materials: Mapping[str, Material],
    *,
    scheme: Scheme = "monolithic",
    progress: Progress = no_progress,
    on_increment: Callable[["Analysis"], None] | None = None,
    resume: Snapshot | None = None,
) -> Solution:
    """Run all steps. The `materials` replace the structure's own laws, by name.

    If an increment finds no equilibrium, the solution holds those before it and is not `converged`.
    `on_increment` is called after each accepted increment, and may take the snapshot that `resume` accepts.
    """
    analysis = Analysis(structure, materials, scheme, resume)
    while not analysis.finished:
        progress("Solving", analysis.fraction)
        try:
            analysis.advance()
        except ConvergenceError as error:
            return analysis.solution(str(error))
        if on_increment:
            on_increment(analysis)
    progress("Solving", 1.0)
    return analysis.solution()


class Analysis:
    """An analysis under way."""

    def __init__(
        self, structure: Structure, materials: Mapping[str, Material], scheme: Scheme, resume: Snapshot | None
    ) -> None:
        if not structure.steps:
            raise InputError(f"{structure.source} has no step; add one with its supports and loads")
        self._structure = structure
        self._body = body = Body(structure, materials, scheme)
        rest = np.zeros(body.pattern.size)
        self._virgin = body.update(rest, 0.0).stiffness
        body.revert()
        self._newton = Newton(structure, body, self._virgin)
        self._gauge, self._recorder = CreepGauge(body.regions), Recorder(structure, body)
        forces = np.zeros(self._newton.contacts.dofs.shape)
        shifts, nothing = np.zeros((len(structure.contacts), structure.mesh.dimension)), np.zeros(0)
        creep = np.zeros_like(self._gauge.creep_strain())
        self._state = State(
            rest, forces, shifts, rest, rest, self._virgin, 0.0,
            0.0, rest, forces, nothing, nothing, creep, creep,
            rest, rest, shifts,
        )  # fmt: skip
        self._loose = self._check_supports()
        self._warned = False
        #: False while an increment is being accepted. If that is interrupted, no snapshot can be taken.
        self.consistent = True
        if resume is None:
            self._open_step(0)
        else:
            self._restore(resume)

    @property
    def finished(self) -> bool:
        return self._clock.finished and self._index + 1 == len(self._structure.steps)

    @property
    def fraction(self) -> float:
        return (self._index + self._clock.time / self._step.duration) / len(self._structure.steps)

    @property
    def _step(self) -> Step:
        return self._structure.steps[self._index]

    def solution(self, failure: str = "") -> Solution:
        """The results so far."""
        return self._recorder.solution(self.finished, failure)

    def advance(self) -> None:
        """Find and accept the next increment. Raises a ConvergenceError if no size of it converges."""
        if self._clock.finished:
            self._next_step()
        step, clock, body = self._step, self._clock, self._body
        place = f"{self._structure.source}, step {step.name}, increment {clock.increments + 1}"
        if step.increment_limit is not None and clock.increments >= step.increment_limit:
            raise ConvergenceError(
                f"{place}: the step allows {step.increment_limit} increments and has reached time "
                f"{clock.time:g} of {step.duration:g}; raise inc on *Step"
            )
        first, failures = body.evaluations, 0
        while True:
            increment = self._increment()
            try:
                found, easy = self._newton.solve(increment, self._guess(increment, failures))
            except ConvergenceError as error:
                body.revert()
                failures += 1
                log.debug("%s: %s", place, error)
                if clock.cut():
                    continue
                remedy = "automatic increments" if step.fixed_increments else "a smaller minimum increment"
                raise ConvergenceError(
                    f"{place}: no equilibrium between step times {clock.time:g} and {clock.target():g}, "
                    f"because {error}; check that the structure can carry the load, or allow {remedy}"
                ) from error
            creep = self._gauge.creep_strain()
            room = self._creep_room(creep, increment.dt)
            if room < 1 and clock.cut(max(0.8 * room, 0.01)):
                body.revert()
                continue
            if room < 1 and not step.fixed_increments and not self._warned:
                self._warned = True
                log.warning(
                    "%s: the minimum increment is too long to meet cetol, and is used as it is", place
                )
            self._accept(increment, found, creep, body.evaluations - first, easy, max(0.8 * room, 1.0))
            return

    def _increment(self) -> Increment:
        state, target = self._state, self._clock.target()
        action = self._actions.at(target)
        motion = Motion(state.displacement, state.forces, state.shifts, action.shifts)
        dt = target - self._clock.time if self._step.viscous else 0.0
        return Increment(self._actions, action, motion, dt, state.force_scale, self._loose[self._index])

    def _guess(self, increment: Increment, failures: int) -> Guess:
        """Extrapolate where the loading goes on as it did. Where it may turn, start from the elastic stiffness.

        The tangent of plastic flow is far too soft for unloading, and Newton's method does not recover from it.
        """
        state, levels = self._state, increment.action.levels()
        stiffness = None
        if len(state.levels_change) and failures < 2:
            last, change = state.levels_change, levels - state.levels
            noise = 1e-12 * np.maximum(np.abs(levels), np.abs(state.levels))
            moving = np.abs(change) > noise
            if not moving.any() and not (np.abs(last) > noise).any():
                ratio = increment.dt / state.dt if state.dt else 0.0
            elif not (np.sign(change) == np.sign(last))[moving].all():
                ratio = None
            else:
                ratio = float(np.median(change[moving] / last[moving])) if moving.any() else 0.0
            if ratio is not None:
                proportional = (np.abs(change - ratio * last) <= 1e-9 * np.abs(change) + 10 * noise).all()
                if proportional and 0 < ratio <= _FURTHEST_EXTRAPOLATION:
                    start = Guess(state.displacement, state.forces)
                    guess = start.moved(Guess(state.displacement_change, state.forces_change), ratio)
                    guess.displacement[self._actions.fixed] = increment.action.prescribed
                    return guess
                stiffness = state.stiffness
        if stiffness is None:
            stiffness = self._elastic_stiffness()
        return self._newton.predict(increment, Resistance(state.internal, stiffness))

    def _elastic_stiffness(self) -> Floats:
        state = self._state
        if not self._structure.finite_strain or not state.displacement.any():
            return self._virgin
        # The initial stiffness belongs to another shape, and lacks the stiffness that stress gives.
        stiffness = self._body.update(
            state.displacement - _RETREAT * state.displacement_change, 0.0
        ).stiffness
        self._body.revert()
        return stiffness

    def _creep_room(self, creep: Floats, dt: float) -> float:
        """The creep tolerance over the estimate of this increment."""
        tolerance, state = self._step.creep_tolerance, self._state
        error = np.abs(creep - state.creep_strain - dt * state.creep_rate).max(initial=0.0)
        return tolerance / error if tolerance and dt and error else np.inf

    def _accept(
        self, increment: Increment, found: Iterate, creep: Floats, updates: int, easy: bool, room: float
    ) -> None:
        old, action, actions, clock = self._state, increment.action, self._actions, self._clock
        displacement, forces = found.guess
        levels = action.levels()
        jumped = not clock.increments and self._starts_with_jump()
        self.consistent = False
        self._state = state = replace(
            old,
            displacement=displacement,
            forces=forces,
            shifts=action.shifts,
            reactions=np.where(actions.fixed, found.imbalance, action.release * actions.released),
            internal=found.resistance.force,
            stiffness=found.resistance.stiffness,
            force_scale=found.force_scale,
            dt=increment.dt,
            displacement_change=displacement - old.displacement,
            forces_change=forces - old.forces,
            levels=levels,
            levels_change=np.zeros(0) if jumped else levels - old.levels,
            creep_strain=creep,
            creep_rate=(creep - old.creep_strain) / (increment.dt or np.inf),
        )
        clock.advance(easy, room)
        time = sum(step.duration for step in self._structure.steps[: self._index]) + clock.time
        pushes = np.zeros_like(state.shifts)
        np.add.at(pushes, self._newton.contacts.owners, forces)
        counts = [self._index + 1, clock.increments, time, updates]
        self._recorder.record(counts, increment.dt, displacement, state.reactions, state.shifts, pushes)
        self._body.commit()
        self.consistent = True

    def _starts_with_jump(self) -> bool:
        """Whether the step changes something at once. Its first increment then says nothing of its second."""
        state, actions, start = self._state, self._actions, self._actions.at(0.0)
        applied = actions.loading.force(state.displacement, start.factors) + start.release * actions.released
        residual = applied + self._newton.contacts.nodal(state.forces) - state.internal
        return bool(
            np.abs(residual[~actions.fixed]).max(initial=0.0) > 10 * TOLERANCE * state.force_scale
            or not np.allclose(start.prescribed, state.displacement[actions.fixed], 1e-9, 0.0)
            or not np.allclose(start.shifts, state.shifts, 1e-9, 0.0)
        )

    def _next_step(self) -> None:
        self.consistent = False
        state = self._state
        self._state = replace(
            state,
            creep_rate=np.zeros_like(state.creep_rate),
            start_displacement=state.displacement,
            start_reactions=state.reactions,
            start_shifts=state.shifts,
        )
        self._open_step(self._index + 1)
        self.consistent = True

    def _open_step(self, index: int) -> None:
        self._index, state = index, self._state
        self._actions = actions = Actions(
            self._structure,
            self._step,
            self._body.pattern,
            state.start_displacement,
            state.start_reactions,
            state.start_shifts,
        )
        self._clock = Clock(self._step, actions.turning_times())
        self._newton.system.hold(actions.fixed)
        self._state = replace(state, levels=actions.at(0.0).levels(), levels_change=np.zeros(0))

    def _check_supports(self) -> list[bool]:
        """Refuse steps that leave a rigid motion. Returns for each step whether it needs contact for that."""
        mesh, contacts, state = self._structure.mesh, self._newton.contacts, self._state
        mobility, axes = Mobility(mesh), np.eye(mesh.dimension)
        loose, problems = [], []
        for step in self._structure.steps:
            nodes, directions = np.nonzero(supported(step.supports, mesh.nodes.shape).reshape(-1, len(axes)))
            motion = mobility.free_motion(nodes, axes[directions])
            loose.append(motion is not None)
            if motion and contacts.count:
                rough = contacts.nodes[contacts.friction > 0]
                normals = contacts.distance(state.displacement, state.shifts).normal
                motion = mobility.free_motion(
                    np.concatenate([nodes, contacts.nodes, np.repeat(rough, len(axes))]),
                    np.vstack([axes[directions], normals, np.tile(axes, (len(rough), 1))]),
                )
            if motion:
                problems.append(
                    f"{self._structure.source}, step {step.name}: {motion}; add a support against that"
                )
        refuse(problems)
        return loose

    def snapshot(self) -> Snapshot:
        """The last accepted increment and all results up to it. It abandons an increment under way."""
        if not self.consistent:
            raise RuntimeError("the analysis was interrupted while it accepted an increment")
        body = self._body
        body.revert()
        parts = {
            "state": {field.name: np.asarray(getattr(self._state, field.name)) for field in fields(State)},
            "results": self._recorder.save(),
            "counts": {
                "step": np.array(self._index),
                "clock": self._clock.save(),
                "effort": np.array([body.evaluations, body.seconds_in_materials]),
            },
        } | {f"points{index}": region.points.save() for index, region in enumerate(body.regions)}
        return {f"{part}/{name}": array for part, arrays in parts.items() for name, array in arrays.items()}

    def _restore(self, snapshot: Snapshot) -> None:
        parts: dict[str, dict[str, Floats]] = {}
        for key, array in snapshot.items():
            part, _, name = key.partition("/")
            parts.setdefault(part, {})[name] = array
        try:
            state = State(**{name: array[()] for name, array in parts["state"].items()})
            if state.stiffness.shape != self._virgin.shape or state.forces.shape != self._state.forces.shape:
                raise KeyError("stiffness")
            self._state = state
            self._open_step(int(parts["counts"]["step"]))
            self._state = state
            self._clock.restore(parts["counts"]["clock"])
            self._recorder.restore(parts["results"])
            evaluations, seconds = parts["counts"]["effort"]
        except (KeyError, IndexError, TypeError) as error:
            raise InputError(
                f"the checkpoint does not belong to {self._structure.source}; start the run afresh"
            ) from error
        self._body.evaluations, self._body.seconds_in_materials = int(evaluations), float(seconds)
        for index, region in enumerate(self._body.regions):
            region.points.restore(parts.get(f"points{index}", {}))
