"""Binary codes, as strings of "0" and "1"."""

_MAX_DEGREE = 16


def m_sequence(taps: "tuple[int, ...]", seed: str) -> str:
    """Return one period of x[n] = XOR of x[n - tap] over the taps, starting with `seed`.

    Raises ValueError unless the taps are maximal, that is, the period is 2**max(taps) - 1.
    """
    if not taps or min(taps) < 1 or max(taps) > _MAX_DEGREE or len(set(taps)) != len(taps):
        raise ValueError(f"taps must be distinct numbers from 1 to {_MAX_DEGREE}, not {taps}")
    degree = max(taps)
    if len(seed) != degree or seed.strip("01") or "1" not in seed:
        raise ValueError(f"the seed must be {degree} bits, not all 0, not {seed!r}")
    start = [int(bit) for bit in seed]
    bits = list(start)
    while len(bits) == degree or bits[-degree:] != start:
        bits.append(sum(bits[-tap] for tap in taps) & 1)
    period = len(bits) - degree
    if period != 2**degree - 1:
        raise ValueError(
            f"taps {taps} are not maximal: they repeat after {period} bits, not {2**degree - 1}."
            " Use the exponents of a primitive polynomial, such as (5, 2) or (6, 1)."
        )
    return "".join(str(bit) for bit in bits[:period])


def shift(code: str, lag: int) -> str:
    """Return `code` delayed circularly by `lag` bits."""
    cut = -lag % len(code)
    return code[cut:] + code[:cut]


def gold_codes(taps_a: "tuple[int, ...]", taps_b: "tuple[int, ...]") -> "list[str]":
    """Return the 2**n + 1 Gold codes of a preferred pair of m-sequences of degree n.

    The two m-sequences come last. Raises ValueError if the pair is not preferred.
    """
    degree = max(taps_a)
    if max(taps_b) != degree:
        raise ValueError(f"both sets of taps must have one degree, not {taps_a} and {taps_b}")
    first, second = m_sequence(taps_a, "1" * degree), m_sequence(taps_b, "1" * degree)
    bound = 2 ** ((degree + 2) // 2) + 1
    family = []
    for lag in range(len(first)):
        code = "".join("0" if a == b else "1" for a, b in zip(first, shift(second, lag)))
        if len(code) - 2 * code.count("1") not in (-1, -bound, bound - 2):
            raise ValueError(
                f"taps {taps_a} and {taps_b} are not a preferred pair: their cross-correlation"
                " is not three-valued. (6, 1) and (6, 5, 2, 1) are one."
            )
        family.append(code)
    return family + [first, second]


def modulate(code: str) -> str:
    """XOR `code` with a clock of twice its rate, so that every run is one or two bits long."""
    return "".join("10" if bit == "0" else "01" for bit in code)
