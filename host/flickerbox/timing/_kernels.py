"""The loops over every sample and every edge."""

import numpy as np
from numba import njit
from numpy.typing import NDArray


@njit(cache=True)
def step_extremes(light: NDArray, scale: int, block: int) -> NDArray:
    """(2, blocks): the largest step up and the largest step down in each block.

    A step is the mean of `scale` samples less the mean of the `scale` before, so steady light,
    drift and hum hardly count.
    """
    extremes = np.zeros((2, max(1, (light.size - 2 * scale) // block)))
    total = 0.0
    for i in range(scale):
        total += float(light[scale + i]) - float(light[i])
    for i in range(scale, light.size - scale):
        at = min((i - scale) // block, extremes.shape[1] - 1)
        extremes[0, at] = max(extremes[0, at], total / scale)
        extremes[1, at] = max(extremes[1, at], -total / scale)
        total += float(light[i + scale]) - 2.0 * float(light[i]) + float(light[i - scale])
    return extremes


@njit(cache=True)
def find_steps(light: NDArray, scale: int, up: float, down: float) -> tuple[NDArray, NDArray]:
    """Where steps beyond `up` or `down` peak, and whether each rises."""
    places, rising = [0], [True]
    total = peak = 0.0
    sign = 0
    for i in range(scale):
        total += float(light[scale + i]) - float(light[i])
    for i in range(scale, light.size - scale):
        step = total / scale
        if sign and sign * step < 0.5 * (up if sign > 0 else down):
            sign = 0
        if not sign and (step > up or step < -down):
            sign, peak = (1 if step > 0 else -1), 0.0
            places.append(i)
            rising.append(sign > 0)
        if sign * step > peak:
            peak, places[-1] = sign * step, i
        total += float(light[i + scale]) - 2.0 * float(light[i]) + float(light[i - scale])
    return np.array(places[1:]), np.array(rising[1:])


@njit(cache=True, error_model="numpy")
def place_edges(light: NDArray, places: NDArray, scale: int) -> NDArray:
    """(edges, 5): where each crosses 50%, 10% and 90%; its height; the noise beside it.

    The levels are those just before and after the edge. NaN marks an edge at the trace's end.
    """
    out = np.full((places.size, 5), np.nan)
    clear, length = 2 * scale + 1, max(scale, 4)
    for n in range(places.size):
        at = places[n]
        room_before = (at - places[n - 1]) // 2 if n else clear + length
        room_after = (places[n + 1] - at) // 2 if n + 1 < places.size else clear + length
        if n and n + 1 == places.size:
            room_after = min(room_after, room_before)
        if n == 0 and places.size > 1:
            room_before = min(room_before, room_after)
        far_before, far_after = (
            min(clear + length, room_before + 1),
            min(clear + length, room_after + 1),
        )
        if at < far_before or at + far_after > light.size:
            continue
        before = light[at - far_before : at - far_before + max(1, min(length, far_before // 3))]
        after = light[at + far_after - max(1, min(length, far_after // 3)) : at + far_after]
        low, high = _mean(before), _mean(after)
        for column, share in enumerate((0.5, 0.1, 0.9)):
            level, nearest = low + share * (high - low), 1e300
            for i in range(at - far_before, at + far_after - 1):
                a, b = float(light[i]), float(light[i + 1])
                crosses = (a < level <= b) if high > low else (a > level >= b)
                if crosses and abs(i + 0.5 - at) < nearest:
                    nearest = abs(i + 0.5 - at)
                    out[n, column] = i + (level - a) / (b - a)
        out[n, 3] = abs(high - low)
        out[n, 4] = abs(float(before[0]) - float(before[-1]))
    return out


@njit(cache=True)
def _mean(values: NDArray) -> float:
    total = 0.0
    for value in values:
        total += value
    return total / values.size


@njit(cache=True)
def _nearest(phase: float, rising: bool, pattern: NDArray, rises: NDArray) -> tuple[int, float]:
    """The number of the nearest expected edge of this direction, and the error, in periods."""
    turn = int(np.floor(phase))
    after = turn * pattern.size + np.searchsorted(pattern, phase - turn)
    best, error = 0, 1e300
    for number in range(after - 2, after + 2):
        if rises[number % pattern.size] == rising:
            here = phase - (number // pattern.size + pattern[number % pattern.size])
            if abs(here) < abs(error):
                best, error = number, here
    return best, error


@njit(cache=True)
def align(
    phases: NDArray, rising: NDArray, pattern: NDArray, rises: NDArray, gate: float, near: float
) -> tuple[float, int]:
    """The offset that puts most of some edges on the pattern, and how many that is.

    Times are in periods. Of offsets a whole period apart, the one closest to `near` is given.
    """
    best, most, least = near, 0, 1e300
    for anchor in range(min(3, phases.size)):
        for place in range(pattern.size):
            if rises[place] != rising[anchor]:
                continue
            offset, count, total, squares = phases[anchor] - pattern[place], 0, 0.0, 0.0
            for n in range(phases.size):
                error = _nearest(phases[n] - offset, rising[n], pattern, rises)[1]
                if abs(error) < gate:
                    count, total, squares = count + 1, total + error, squares + error * error
                elif n - count > phases.size - most:
                    break
            if count > most or (count == most and squares < least):
                best, most, least = offset + total / max(count, 1), count, squares
    return best - np.rint(best - near), most


@njit(cache=True)
def follow(
    phases: NDArray, rising: NDArray, pattern: NDArray, rises: NDArray, gate: float, look: int
) -> tuple[NDArray, NDArray]:
    """Match edges to the pattern, following its phase, and find it again after a jump.

    Returns each edge's number in the repeated pattern, and whether it was matched at all.
    """
    numbers, matched = np.zeros(phases.size, np.int64), np.zeros(phases.size, np.bool_)
    offset = align(phases[:look], rising[:look], pattern, rises, gate, 0.0)[0]
    n, last, searched, misses, last_error = 0, -1, -look, 0, 0.0
    while n < phases.size:
        number, error = _nearest(phases[n] - offset, rising[n], pattern, rises)
        matched[n] = abs(error) < gate
        if matched[n] and last >= 0 and number == numbers[last]:  # the closer of two has it
            matched[last if abs(error) < abs(last_error) else n] = False
        misses = max(0, misses - 1) if matched[n] else misses + 2
        if matched[n]:
            numbers[n], last, last_error = number, n, error
            offset += 0.2 * error
        elif misses >= 8 and n - searched >= look:
            start, searched = max(n - 3, last + 1), n
            ahead = slice(start, start + look)
            found, count = align(phases[ahead], rising[ahead], pattern, rises, gate, offset)
            if count >= max(6, 0.8 * phases[ahead].size):
                offset, n, misses = found, start - 1, 0
        n += 1
    return numbers, matched
