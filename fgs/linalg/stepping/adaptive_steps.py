"""Cut a run of U' = X(t) U into steps over which X is smooth, whatever then takes those steps."""

import itertools
import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from fgs._arrays import EPSILON, Array, RealArray
from fgs.linalg.stepping.magnus import Samples, largest_row_sum, spans_of_step
from fgs.linalg.stepping.pulses import Jump, Record

Generator = Callable[[float], Array]
Misfit = Callable[[list[float]], tuple[float, float]]
"""From the times of a step's samples to the phase that they miss, and where they miss most."""


_SAFETY = 4
"""The most by which an estimate falls short, across a jump."""

_PACE_WINDOW = 500
_HOPELESS = 20


class Stepper(Protocol):
    """Holds the solution so far."""

    def attempt(self, samples: Samples, allowed: float) -> float:
        """Prepare the step that these samples span, and estimate its error."""

    def accept(self) -> None:
        """Take the step that was last prepared."""


def follow(
    generator: Generator,
    stepper: Stepper,
    t: float,
    *,
    tol: float,
    max_step: float,
    max_steps: int,
    breakpoints: RealArray,
    misfit: Misfit,
) -> Record:
    """Lead the stepper from 0 to t, and return what was seen of X on the way.

    The estimated error is at most `tol` in the spectral norm. Unitary steps do not amplify
    earlier errors, so each gets its length's share of `tol`. Steps end at each break point, and
    sample its two sides apart.
    """
    direction, duration = math.copysign(1.0, t), abs(t)

    def forward(time: float) -> Array:
        return generator(time) if t > 0 else -generator(0 - time)

    marks = np.unique(direction * breakpoints)
    marks = marks[(marks >= 0) & (marks <= duration)]
    announced = set(marks.tolist())

    def beside(time: float, toward: float) -> Array:
        return forward(math.nextafter(time, toward) if time in announced else time)

    resolution = EPSILON * duration
    now, step, phase, checkpoint = 0.0, max_step, 0.0, 0.0
    start = beside(now, duration)
    size = start.shape[-1]
    # Where steps must end, nearest last, each with the time at which the next step begins.
    stops = [(time, time) for time in sorted({duration, *announced} - {0.0}, reverse=True)]
    record = Record(start, marks, 2 * resolution)
    for attempt in range(1, max_steps + 1):
        end = min(now + step, stops[-1][0])
        times = sorted(set().union(*spans_of_step(now, end)) - {now})
        samples = {time: beside(time, now) for time in times}
        samples[now] = start
        sizes = {time: largest_row_sum(sample) for time, sample in samples.items()}
        angles = sorted((end - now) * value for value in sizes.values())
        typical, angle = angles[len(angles) // 2], angles[-1]
        if (phase + typical) * EPSILON > tol:
            raise ValueError(
                f"rounding alone exceeds tol={tol:.3g}: the phases reach {phase + typical:.3g} by "
                f"time {direction * end:.6g}. Check the units of time and energy, or raise tol"
            )
        # A few samples have then hit a pulse, which needs a shorter step.
        too_tall = angle * EPSILON > tol
        angle = typical if too_tall else angle
        rounding = 8 * EPSILON * math.sqrt(size) * (1 + angle)
        allowed = tol / _SAFETY * (end - now) / duration + rounding
        error = math.inf if too_tall else stepper.attempt(samples, allowed)
        factor = min(max(0.85 * (allowed / error) ** (1 / 6), 0.2), 4.0) if error else 4.0
        proposal = min(max(factor * (end - now), 4 * math.ulp(end)), max_step)
        # Look even if the estimate is small: the effects of several jumps on it can cancel.
        if end > now and (jump := _find_jump(forward, samples, allowed / (end - now), resolution)):
            stops.append((jump.before, jump.after))
            record.jumps[jump.before] = jump
        elif error > allowed or math.isnan(error):
            # Shorter steps must not lose sight of a narrow pulse that this one has hit.
            peak = _outlier(samples)
            stops.append((peak, peak))
            step = proposal
        elif (missed := misfit(_inner_side(samples, direction)))[0] > allowed:
            stops.append((abs(missed[1]), abs(missed[1])))
        else:
            record.add(samples, sizes)
            stepper.accept()
            phase += typical
            # A step that a stop has cut short says little about the next one.
            step = max(step, proposal) if end == stops[-1][0] else proposal
            now = end
            while stops and stops[-1][0] <= now:
                now = max(now, stops.pop()[1])
            if not stops:
                return record
            start = samples[end] if now == end and now not in announced else beside(now, duration)
        if attempt % _PACE_WINDOW == 0:
            if (now - checkpoint) * _HOPELESS * max_steps < (duration - now) * _PACE_WINDOW:
                break
            checkpoint = now
    raise ValueError(
        f"the drive cannot be followed to tol={tol:.3g} within max_steps={max_steps}: {attempt} "
        f"steps reached time {direction * now:.6g} of {t:.6g}. If it is singular there, or random "
        "from call to call, no step is short enough. Otherwise raise max_steps or tol"
    )


def _inner_side(samples: Samples, direction: float) -> list[float]:
    """The true times of a step's samples, with its ends moved off any jump that they touch."""
    start, *inner, end = sorted(samples) if len(samples) > 1 else [*samples] * 2
    times = [math.nextafter(start, end), *inner, math.nextafter(end, start)]
    return [direction * time for time in times]


def _find_jump(
    generator: Generator, samples: Samples, harmless: float, resolution: float
) -> Jump | None:
    """The times just before and after a jump, if the largest change survives bisection.

    A change of at most `harmless` is not followed up.
    """
    change, before, after = max(
        (largest_row_sum(samples[b] - samples[a]), a, b)
        for a, b in itertools.pairwise(sorted(samples))
    )
    if change <= harmless:
        return None
    left, right = samples[before], samples[after]
    while after - before > resolution and before < (time := (before + after) / 2) < after:
        middle = generator(time)
        early, late = largest_row_sum(middle - left), largest_row_sum(right - middle)
        if max(early, late) <= 0.75 * change:
            return None
        if early > late:
            after, right, change = time, middle, early
        else:
            before, left, change = time, middle, late
    return Jump(before, after, change)


def _outlier(samples: Samples) -> float:
    """The last time if it alone shows a change, or else the one that is farthest from a line."""
    start, *inner, end = sorted(samples)
    rise = samples[end] - samples[start]
    if inner and largest_row_sum(rise) > 4 * largest_row_sum(samples[inner[-1]] - samples[start]):
        return end
    return max(
        inner,
        key=lambda t: largest_row_sum(
            samples[t] - samples[start] - (t - start) / (end - start) * rise
        ),
        default=end,
    )
