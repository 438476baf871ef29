"""What the structure carries from one increment to the next, apart from its points."""

from dataclasses import dataclass

from hyperfe2.basics import Floats


@dataclass(frozen=True, eq=False)
class State:
    """The last equilibrium. Every field is a number or an array, so that a checkpoint can hold it."""

    displacement: Floats
    forces: Floats  # of the contact pairs
    shifts: Floats  # of the rigid surfaces
    reactions: Floats
    internal: Floats  # force
    stiffness: Floats
    force_scale: float

    # The increment that led here.
    dt: float
    displacement_change: Floats
    forces_change: Floats
    levels: Floats  # Action.levels at its end
    levels_change: Floats  # empty at the start of a step, and after a jump
    creep_strain: Floats
    creep_rate: Floats

    # Where the step found the structure.
    start_displacement: Floats
    start_reactions: Floats
    start_shifts: Floats
