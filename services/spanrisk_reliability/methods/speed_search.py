"""The critical speed: for each train, the lowest listed speed whose probability of failure reaches the target.

Nothing is assumed about how the probability varies with speed, so every speed below the answer is accounted for:
1. Bands of neighbouring speeds are bounded together, by subset simulation with the speed as one more variable.
2. Each speed of a band that this does not clear gets a coarse subset simulation of its own.
3. Subset simulation can climb the wrong resonance, so each speed is also tried with widely scattered samples.
4. Speeds that are near the target, or in doubt, get importance sampling until the answer is sharp enough.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr, ndtri

from spanrisk.arrays import Flags, Floats, Integers
from spanrisk_reliability.methods.estimate import CaseMargin
from spanrisk_reliability.methods.importance import AdaptiveSampler, settle, wide_sample
from spanrisk_reliability.methods.mixture import fit_mixture
from spanrisk_reliability.methods.subset import Levels, Run, subset_runs

BAND_SPEEDS = 8
BAND_WIDTH = 8 / 3.6
FRUGAL_STRETCH = 3 * BAND_SPEEDS
WIDE_SAMPLES = 96
SEEDS = 24
FIRST_BATCH = 400
MOST_PER_SPEED = 200_000
NEAR_COV = 0.04
# Each speed is looked at again and again until it is decided, so a look must be surer than the 95 % promised.
LEVEL = 0.99


@dataclass(frozen=True)
class Crossing:
    """Indices of speeds, or None for "above them all"."""

    estimate: int | None
    lower: int | None
    upper: int | None


@dataclass
class Curves:
    """What is known of the probability, by train and speed."""

    probability: Floats
    """NaN where there is only an upper bound."""
    lower: Floats
    upper: Floats
    refined: Flags

    @staticmethod
    def unknown(shape: tuple[int, int]) -> "Curves":
        return Curves(np.full(shape, np.nan), np.zeros(shape), np.ones(shape), np.zeros(shape, dtype=bool))

    def set(self, passage: int, probability: float, interval: tuple[float, float]) -> None:
        self.probability.flat[passage] = probability or np.nan
        self.lower.flat[passage], self.upper.flat[passage] = interval

    def crossing(self, train: int, target: float) -> Crossing:
        return Crossing(*(first(values[train] >= target) for values in (self.probability, self.upper, self.lower)))


def first(flags: Flags) -> int | None:
    return int(np.argmax(flags)) if flags.any() else None


def is_sharp(crossing: Crossing, speeds: Floats, tolerance: float) -> bool:
    if crossing.lower is None:
        return True
    if crossing.estimate is None or crossing.upper is None:
        return False
    return bool(np.abs(speeds[[crossing.lower, crossing.upper]] - speeds[crossing.estimate]).max() <= tolerance + 1e-9)


@dataclass
class SpeedSearch:
    """`margin` takes passages numbered by train and then speed."""

    margin: CaseMargin
    trains: int
    speeds: Floats
    dimension: int
    target: float
    tolerance: float
    rng: np.random.Generator
    progress: Callable[[float, str], None] = lambda fraction, stage: None
    affordable: Callable[[int], bool] = lambda calls: True
    frugal: bool = False
    """Works upwards a stretch at a time, and skips the speeds beyond a train's crossing."""
    curves: Curves = field(init=False)

    def __post_init__(self) -> None:
        self.curves = Curves.unknown((self.trains, len(self.speeds)))
        self._suspect = np.zeros(self.curves.refined.shape, dtype=bool)
        self._surveyed = np.zeros(self.curves.refined.shape, dtype=bool)
        self._points: dict[int, Floats] = {}
        self._scattered: dict[int, Floats] = {}
        self._samplers: dict[int, AdaptiveSampler] = {}

    def run(self) -> Curves:
        scanned = np.zeros(self._suspect.shape, dtype=bool)
        for round_ in range(1000):
            self._survey()
            if (unscanned := self._in_question() & ~scanned).any():
                self._scatter(np.flatnonzero(unscanned))
                scanned |= unscanned
            fresh, more = self._to_refine()
            if not len(fresh) + len(more) or not self.affordable(len(fresh) * 1000 + sum(map(self._batch, more))):
                break
            self.progress(0.99 - 0.29 * 0.7**round_, "sharpening the crossings")
            self._begin_refining(fresh)
            self._sample([passage for passage in (*fresh, *more) if passage in self._samplers])
        self.curves.upper[~self._surveyed] = np.nan
        return self.curves

    def _survey(self) -> None:
        """Gives every speed in question a bound or a coarse estimate."""
        while (waiting := self._in_question() & ~self._surveyed).any():
            stretch = waiting & (np.cumsum(waiting, axis=1) <= FRUGAL_STRETCH) if self.frugal else waiting
            self._estimate_coarsely(self._bound_bands(stretch))
            self._surveyed |= stretch

    def _tracked(self, margin: CaseMargin, start: float, end: float, expected: float, stage: str) -> CaseMargin:
        calls = 0

        def tracked(u: Floats, cases: Integers) -> Floats:
            nonlocal calls
            done = start + (end - start) * min(calls / expected, 1.0)
            self.progress(0.6 * self._surveyed.mean() if self.frugal else done, stage)
            calls += len(u)
            return margin(u, cases)

        return tracked

    def _bound_bands(self, stretch: Flags) -> Integers:
        """Returns the passages that no band has cleared."""
        count, starts = len(self.speeds), [0]
        for index in range(1, count):
            if index - starts[-1] >= BAND_SPEEDS or self.speeds[index] - self.speeds[starts[-1]] > BAND_WIDTH:
                starts.append(index)
        sizes = np.tile(np.diff([*starts, count]), self.trains)
        firsts = (count * np.arange(self.trains)[:, None] + starts).ravel()

        def at_random_speed(u: Floats, band: Integers) -> Floats:
            offset = np.minimum((ndtr(u[:, -1]) * sizes[band]).astype(np.int64), sizes[band] - 1)
            return self.margin(u[:, :-1], firsts[band] + offset)

        whole = np.add.reduceat(stretch.ravel().astype(int), firsts) == sizes
        bands, levels = np.flatnonzero((sizes > 2) & whole), Levels(400, floor=self.target / 10)
        margin = self._tracked(at_random_speed, 0, 0.25, len(bands) * 1400 + 1, "bounding bands of speeds")
        runs = subset_runs(margin, bands, self.dimension + 1, levels, self.rng, affordable=self.affordable)
        for band, run in zip(bands, runs, strict=True):
            # No one speed's probability can exceed the sum over the band.
            if (bound := sizes[band] * run.interval[1]) < self.target / 3:
                self.curves.upper.flat[firsts[band] : firsts[band] + sizes[band]] = bound
        return np.flatnonzero(stretch & (self.curves.upper == 1))

    def _estimate_coarsely(self, passages: Integers) -> None:
        margin = self._tracked(self.margin, 0.25, 0.6, len(passages) * 400 + 1, "estimating each speed")
        levels = Levels(150, floor=self.target / 10)
        runs = subset_runs(margin, passages, self.dimension, levels, self.rng, keep=SEEDS, affordable=self.affordable)
        for passage, run in zip(passages.tolist(), runs, strict=True):
            self._note(passage, run)

    def _note(self, passage: int, run: Run) -> None:
        self.curves.set(passage, run.probability, run.interval)
        self._points[passage] = run.points

    def _in_question(self) -> Flags:
        """Each train's speeds up to the first that surely reaches the target."""
        sure = self.curves.lower >= np.where(self.curves.refined, self.target, min(10 * self.target, 0.5))
        return np.asarray(np.cumsum(sure, axis=1) - sure == 0)

    def _scatter(self, passages: Integers) -> None:
        at_once = max(1, 1_000_000 // (WIDE_SAMPLES * self.dimension))
        for start in range(0, len(passages), at_once):
            if not self._samplers:
                self.progress(0.6 + 0.1 * start / len(passages), "looking for missed resonances")
            group = passages[start : start + at_once]
            u = wide_sample(len(group) * WIDE_SAMPLES, self.dimension, -float(ndtri(self.target)), self.rng)
            failed = (self.margin(u, group.repeat(WIDE_SAMPLES)) <= 0).reshape(len(group), -1)
            for index in np.flatnonzero(failed.any(axis=1)):
                self._scattered[int(group[index])] = u.reshape(len(group), WIDE_SAMPLES, -1)[index, failed[index]]
                self._suspect.flat[group[index]] = True

    def _to_refine(self) -> tuple[list[int], list[int]]:
        """The passages to begin importance sampling at, and those that need more of it."""
        curves, in_question = self.curves, self._in_question()
        near = np.pad(curves.refined & (curves.probability >= self.target / 20), ((0, 0), (1, 1)))
        doubtful = self._suspect | near[:, 2:] | near[:, :-2] | (curves.upper >= self.target / 3)
        fresh = in_question & doubtful & ~curves.refined & (curves.lower < min(10 * self.target, 0.5))
        undecided = in_question & curves.refined & (curves.lower < self.target) & (curves.upper >= self.target)
        more = []
        for train in range(self.trains):
            sharp = is_sharp(curves.crossing(train, self.target), self.speeds, self.tolerance)
            for passage in (train * len(self.speeds) + np.flatnonzero(undecided[train])).tolist():
                tally = self._samplers[passage].tally if passage in self._samplers else None
                if tally and tally.samples < MOST_PER_SPEED and (not sharp or tally.cov > NEAR_COV):
                    more.append(passage)
        return np.flatnonzero(fresh).tolist(), more

    def _seeds(self, passage: int) -> Floats:
        """Failures at this speed and beside it, taken in turn from each source so that every region gets a chain."""
        train_start = passage - passage % len(self.speeds)
        sources = []
        for distance in sorted(range(-BAND_SPEEDS, BAND_SPEEDS + 1), key=abs):
            if train_start <= (other := passage + distance) < train_start + len(self.speeds):
                found = [points[other] for points in (self._scattered, self._points) if other in points]
                sources += [self.rng.permutation(points) for points in found if len(points)]
            if len(sources) >= 6 and distance > 0:
                break
        if not sources:
            return self.rng.standard_normal((SEEDS, self.dimension))
        return np.array(
            [sources[k % len(sources)][k // len(sources) % len(sources[k % len(sources)])] for k in range(SEEDS)]
        )

    def _begin_refining(self, passages: list[int]) -> None:
        if not passages:
            return
        seeds = np.array([self._seeds(passage) for passage in passages])
        points, margins = settle(self.margin, np.array(passages), seeds, 16, self.rng)
        for passage, u, g in zip(passages, points, margins, strict=True):
            self.curves.refined.flat[passage] = True
            chosen = u[g <= 0] if (g <= 0).any() else u[np.argsort(g)[:SEEDS]]
            self._samplers[passage] = AdaptiveSampler(fit_mixture(chosen, np.ones(len(chosen)), independent=0.15))

    def _batch(self, passage: int) -> int:
        return min(max(FIRST_BATCH, self._samplers[passage].tally.samples), 1_000_000 // self.dimension)

    def _sample(self, passages: list[int]) -> None:
        while passages:
            sizes = np.array([self._batch(passage) for passage in passages])
            count = max(1, int(np.searchsorted(np.cumsum(sizes), 2_000_000 // self.dimension)))
            group, passages, sizes = passages[:count], passages[count:], sizes[:count]
            for passage in group:
                self._samplers[passage].adapt()
            drawn = [self._samplers[p].mixture.sample(int(n), self.rng) for p, n in zip(group, sizes, strict=True)]
            reach = 1.5 - float(ndtri(self.target / 100))
            # A point whose weight is nothing beside the target is not worth a visit to an absurd corner of the model.
            u = np.clip(np.concatenate([u for u, _ in drawn]), -reach, reach)
            margins = np.split(self.margin(u, np.repeat(group, sizes)), np.cumsum(sizes)[:-1])
            for passage, (points, weights), g in zip(group, drawn, margins, strict=True):
                self._record(passage, points, weights, g)

    def _record(self, passage: int, points: Floats, weights: Floats, margins: Floats) -> None:
        sampler = self._samplers[passage]
        sampler.record(points, weights, margins)
        if sampler.tally.total:
            lower, upper = sampler.tally.interval(LEVEL)
            # With few effective samples, a weight far larger than any so far may still come.
            upper = upper if sampler.tally.cov < 0.25 else min(upper * math.exp(4 * sampler.tally.cov), 1.0)
            self.curves.set(passage, sampler.tally.probability, (lower, upper))
            chances = sampler.weights / sampler.weights.sum()
            self._points[passage] = sampler.points[self.rng.choice(len(chances), SEEDS, p=chances)]
