"""The ground's acceleration: a record from a file, or a seeded synthetic one."""

import re
from functools import cached_property
from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import Field, FiniteFloat, model_validator

from spanrisk.arrays import Floats
from spanrisk.errors import InputError, quoted, within
from spanrisk.settings import Custom, Document, Settings, constant, count, read_measured, varying
from spanrisk.sheets import read_sheet
from spanrisk.textfiles import decode, read_bytes
from spanrisk.values import Scope, Value

GRAVITY = 9.80665
MAX_POINTS = 200_000
MAX_BYTES = 16 * 2**20
SYNTHETIC_STEP, SYNTHETIC_POINTS = 0.01, 3001


class GroundMotion(Settings):
    peak: Annotated[Value, varying("m/s^2")] | None = None
    """The largest absolute acceleration, to which the motion is scaled. By default a record's own."""
    accelerations: list[FiniteFloat] | None = Field(None, min_length=2, max_length=MAX_POINTS)
    """In m/s^2. A `file` is read into this and `step`."""
    step: Annotated[float, constant("s", above=1e-5, below=1)] | None = None
    seed: Annotated[int, count(0, 2**32)] = 1
    """Of the synthetic motion that stands in for a missing record."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.accelerations is None:
            self.refuse_unused(["step"], "without a record")
            if self.peak is None:
                raise InputError("a synthetic motion needs its peak", "Add `peak: 0.3 gn`, or a `file`.", ("peak",))
            return self
        self.refuse_unused(["seed"], "with a record")
        if self.step is None:
            raise InputError("the record has no time step", "Add it, as in `step: 0.01 s`.", ("step",))
        if not any(self.accelerations):
            raise InputError("the record is zero throughout", "Give one in which the ground moves.")
        return self

    @cached_property
    def record(self) -> Floats:
        return np.array(self.accelerations) if self.accelerations else synthetic(np.random.default_rng(self.seed))

    @property
    def interval(self) -> float:
        return self.step or SYNTHETIC_STEP

    def at(self, time: Floats) -> Floats:
        """Unscaled. The ground is still once the record ends."""
        return np.interp(np.round(time / self.interval, 9), np.arange(len(self.record)), self.record, right=0)


def synthetic(generator: np.random.Generator) -> Floats:
    """White noise through Kanai and Tajimi's filter for firm soil and Clough and Penzien's, under an envelope."""
    time = SYNTHETIC_STEP * np.arange(SYNTHETIC_POINTS)
    laplace = 2j * np.pi * np.fft.rfftfreq(len(time), SYNTHETIC_STEP)
    soil, low, damping = 15.0, 1.5, 0.6
    gain = (soil**2 + 2 * damping * soil * laplace) / (soil**2 + 2 * damping * soil * laplace + laplace**2)
    gain *= laplace**2 / (low**2 + 2 * damping * low * laplace + laplace**2)
    steady = np.fft.irfft(gain * np.fft.rfft(generator.standard_normal(len(time))), len(time))
    return np.asarray(steady * np.minimum(1, np.minimum((time / 3) ** 2, np.exp(-0.2 * (time - 10)))))


def read_record(path: Path, unit: float | None) -> Document:
    """`unit` is in m/s^2, and only for columns without a header."""
    lines = decode(read_bytes(path, MAX_BYTES), path).split("\n") if path.suffix.lower() != ".xlsx" else ["sheet"]
    is_peer = len(lines) > 4 and "NPTS" in lines[3].upper()
    filled = [(place, line) for place, line in enumerate(lines, 1) if line.strip() and not line.startswith("#")]
    is_bare = not is_peer and bool(filled) and bool(re.fullmatch(r"[-+\d.,;eE\s]+", filled[0][1]))
    if is_bare and unit is None:
        raise InputError(
            f"{path} does not give the acceleration's unit", "Add `unit: gn` or `unit: m/s^2` beside `file`."
        )
    if not is_bare and unit is not None:
        raise InputError(f"{path} has a header, so `unit` is not used", "Remove it, and give units in the header.")
    if is_peer:
        return _peer_record(path, lines)
    if unit is not None:
        rows = [_numbers(path, place, line) for place, line in filled]
        for (place, _), row in zip(filled, rows, strict=True):
            if len(row) != 2:
                raise InputError(
                    f"{path}, row {place}: there are {len(row)} values", "Give a time in s and an acceleration."
                )
        time, values = np.transpose(rows) * [[1], [unit]]
    else:
        sheet = read_sheet(path)
        times, accelerations = sheet.find("time", "t"), sheet.find("acceleration", "acc", "accel", "a")
        if times is None or accelerations is None:
            raise sheet.error("a record needs two columns", "Head them like 'time [s]' and 'acceleration [m/s^2]'.")
        time = sheet.measured(times, "s")
        in_gravity = accelerations.unit == "g"
        values = GRAVITY * sheet.numbers(accelerations) if in_gravity else sheet.measured(accelerations, "m/s^2")
    step = (time[-1] - time[0]) / max(1, len(time) - 1)
    if not step > 0 or np.abs(np.diff(time) - step).max() > 0.02 * step:
        raise InputError(f"the times in {path} do not rise in equal steps", "Resample the record at one time step.")
    return {"accelerations": values.tolist(), "step": float(f"{step:.12g}")}


def _numbers(path: Path, place: int, line: str) -> list[float]:
    # In fixed columns, a minus sign may touch the number before it.
    words = re.sub(r"(?<=\d)-", " -", re.sub("[,;]", " ", line)).split()
    try:
        return [float(word) for word in words]
    except ValueError:
        raise InputError(f"{path}, row {place}: {quoted(line.strip())} is not all numbers", "Correct it.") from None


def _peer_record(path: Path, lines: list[str]) -> Document:
    if not re.search(r"ACCELERATION.*UNITS OF G\b", lines[2].upper()):
        raise InputError(f"{path}, row 3: this is not an acceleration in units of g", "Use the record's AT2 file.")
    sizes = re.findall(r"\d*\.?\d+(?:[eE][-+]?\d+)?", lines[3])
    if len(sizes) < 2:
        raise InputError(f"{path}, row 4: the size or the step is missing", "Write 'NPTS= 4000, DT= .01 SEC'.")
    values = [GRAVITY * value for place, line in enumerate(lines[4:], 5) for value in _numbers(path, place, line)]
    if len(values) != float(sizes[0]):
        raise InputError(f"{path} has {len(values)} values, but its header says {sizes[0]}", "Use the whole file.")
    return {"accelerations": values, "step": float(sizes[1])}


def read_motion(raw: object, scope: Scope) -> GroundMotion:
    if isinstance(raw, dict) and "file" in raw:
        raw, unit = dict(raw), None
        if "unit" in raw:
            with within("unit"):
                unit = scope.constant(read_measured(f"1 {raw.pop('unit')}", scope, "m/s^2"))
        with within("file"):
            if scope.folder is None:
                raise InputError("a request cannot name a file", "Send `accelerations` and `step` instead.")
            if {"accelerations", "step"} & set(raw):
                raise InputError("the record is given twice", "Keep either the file, or `accelerations` and `step`.")
            raw |= read_record(scope.folder / str(raw.pop("file")), unit)
    return GroundMotion.read(raw, scope)


_SCHEMA = {"type": "object", "examples": [{"peak": "0.3 gn"}, {"file": "record.AT2", "peak": "0.8 gn"}]}
Motion = Annotated[GroundMotion, Custom(read_motion, GroundMotion.document, _SCHEMA)]
