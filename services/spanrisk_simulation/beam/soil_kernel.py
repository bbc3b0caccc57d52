"""One passage by complex modes, keeping running peaks.

A mode obeys z' = λ z + F, so y = z'' obeys y' = λ y + F''. For a piecewise-linear force F'' is a train of impulses,
between which y turns and decays exactly. Then z = (y - F') / λ² - F / λ.
"""

from typing import NamedTuple

import numpy as np

from spanrisk.arrays import Floats, Integers
from spanrisk.compiled import compiled
from spanrisk_simulation.beam.complex_modes import Complexes
from spanrisk_simulation.beam.forces import add_train, axle_force, reach
from spanrisk_simulation.beam.kernel import STRETCH
from spanrisk_simulation.lanes import WIDTH, load, multiply, multiply_add, raise_peak, splat, store, subtract


class SoilPassages(NamedTuple):
    """Arrays by row. Time is counted in steps, and a mode's real and imaginary parts are neighbours."""

    poles: Complexes
    counts: Integers
    """How many of them are in use."""
    inputs: Floats
    """Legendre coefficients by part of a mode, span and degree."""
    weights: Floats
    """By section and part of a mode."""
    positions: Floats
    loads: Floats
    axle_set: Integers
    length: Floats
    sleeper_spacing: Floats
    """In cells."""
    cells: Integers
    steps: Integers
    """A multiple of STRETCH."""


@compiled
def peaks(passages: SoilPassages, displacement: bool) -> Floats:
    """By row: the peak acceleration and the index of its section, then the same for the displacement."""
    found, no_history = np.zeros((len(passages.steps), 4)), np.zeros((2, 0, 0))
    for row in range(len(found)):
        cross(passages, row, displacement, found[row], no_history)
    return found


@compiled
def _forces(passages: SoilPassages, row: int) -> Floats:
    parts, cells, spacing = 2 * passages.counts[row], passages.cells[row], passages.sleeper_spacing[row]
    axle = axle_force(passages.inputs[row, :parts], np.array([0.0, 1.0]), cells, spacing)
    force = np.zeros((parts, passages.steps[row] + 2 * reach(spacing) + 4 * WIDTH))
    axles, cells_per_metre = passages.axle_set[row], cells / passages.length[row]
    for part in range(parts):
        add_train(force[part], 0, axle[part], passages.positions[axles], passages.loads[axles], cells_per_metre)
    return force


@compiled
def _largest(scratch: Floats) -> float:
    top = 0.0
    for lane in range(WIDTH):
        top = max(top, scratch[lane])
    return top


@compiled
def cross(passages: SoilPassages, row: int, displacement: bool, found: Floats, history: Floats) -> None:
    """Fills in `found`, and `history` by kind, part of a mode and step unless it is empty."""
    modes, force, weights = passages.counts[row], _forces(passages, row), passages.weights[row]
    parts, room, poles = 2 * modes, force.shape[1], passages.poles[row, :modes]
    turns, inverses, state = np.exp(poles), 1 / poles, np.zeros(modes, np.complex128)
    response, kicks = np.zeros((2, parts, STRETCH)), np.empty((parts, STRETCH))
    highest, scratch, half = np.empty(modes), np.empty(WIDTH), splat(0.5)
    sizes = np.sqrt(weights[:, 0:parts:2] ** 2 + weights[:, 1:parts:2] ** 2)
    for start in range(0, passages.steps[row], STRETCH):
        for part in range(parts):
            for step in range(0, STRETCH, WIDTH):
                at = part * room + start + step
                middle = load(force, at + 1)
                kick = subtract(subtract(load(force, at + 2), middle), subtract(middle, load(force, at)))
                store(kicks, part * STRETCH + step, kick)
        for step in range(STRETCH):  # outermost, so that the modes' recursions overlap in the processor
            for mode in range(modes):
                kick_now = complex(kicks[2 * mode, step], kicks[2 * mode + 1, step])
                after = turns[mode] * state[mode] + kick_now
                state[mode] = after
                response[0, 2 * mode, step] = after.real - 0.5 * kick_now.real  # the middle of the jump
                response[0, 2 * mode + 1, step] = after.imag - 0.5 * kick_now.imag
        for mode in range(modes if displacement else 0):
            real, imaginary = splat(inverses[mode].real), splat(inverses[mode].imag)
            for step in range(0, STRETCH, WIDTH):
                at, to = 2 * mode * room + start + step, 2 * mode * STRETCH + step
                slope = subtract(load(force, at + 2), load(force, at))
                a = subtract(load(response, to), multiply(half, slope))
                slope = subtract(load(force, at + room + 2), load(force, at + room))
                b = subtract(load(response, to + STRETCH), multiply(half, slope))
                c = subtract(subtract(multiply(a, real), multiply(b, imaginary)), load(force, at + 1))
                d = subtract(multiply_add(a, imaginary, multiply(b, real)), load(force, at + room + 1))
                store(response, parts * STRETCH + to, subtract(multiply(c, real), multiply(d, imaginary)))
                store(response, (parts + 1) * STRETCH + to, multiply_add(c, imaginary, multiply(d, real)))
        for kind in range(2 if displacement else 1):
            first = kind * parts * STRETCH
            for part in range(history.shape[1]):
                for step in range(STRETCH):
                    history[kind, part, start + step] = response[kind, part, step]
            for mode in range(modes):
                top = splat(0.0)
                for at in range(first + 2 * mode * STRETCH, first + (2 * mode + 1) * STRETCH, WIDTH):
                    a, b = load(response, at), load(response, at + STRETCH)
                    top = raise_peak(top, multiply_add(a, a, multiply(b, b)))
                store(scratch, 0, top)
                highest[mode] = np.sqrt(_largest(scratch))
            for section in range(len(weights)):
                bound = 0.0
                for mode in range(modes):
                    bound += sizes[section, mode] * highest[mode]
                if bound <= found[2 * kind]:  # even with all its modes in phase
                    continue
                top = splat(0.0)
                for step in range(first, first + STRETCH, 2 * WIDTH):
                    early, late = splat(0.0), splat(0.0)
                    for part in range(parts):
                        weight = splat(weights[section, part])
                        early = multiply_add(weight, load(response, step + part * STRETCH), early)
                        late = multiply_add(weight, load(response, step + part * STRETCH + WIDTH), late)
                    top = raise_peak(raise_peak(top, early), late)
                store(scratch, 0, top)
                peak = _largest(scratch)
                if peak > found[2 * kind]:
                    found[2 * kind], found[2 * kind + 1] = peak, section
