"""Families as a user would write them."""

import math

import numpy as np

import fbt_opt
from fbt_opt import Family


def one_pole(pole):
    return [1, -1], [1, pole]


def lagrange_delay(I, d, N):
    taps = [math.prod((I + d - m) / (n - m) for m in range(N + 1) if m != n) for n in range(N + 1)]
    return fbt_opt.fractional_bilinear(taps, I=I)


def thiran_delay(I, d, N):
    ratios = [(I + d - N + i) / (I + d + 1 + i) for i in range(N)]
    a = [(-1) ** n * math.comb(N, n) * math.prod(ratios[:n]) for n in range(N + 1)]
    return fbt_opt.fractional_bilinear(a[::-1], a, I=I)


def second_order(a, b, c):
    return np.convolve([1, -1], [1, c]), [1, a, b]


_TRANSFORM = {"I": range(3), "d": (0.01, 0.99), "N": range(1, 3)}
LEAKY = Family("leaky", one_pole, params={"pole": (0.0, 0.9)})
MY_LAGRANGE = Family("my lagrange", lagrange_delay, params=_TRANSFORM)
MY_THIRAN = Family("my thiran", thiran_delay, params=_TRANSFORM)
BIQUAD = Family("biquad", second_order, {"a": (-1.9, 1.9), "b": (-0.95, 0.95), "c": (-1, 1)})

#: The text of a file that defines `leaky`.
FILE = """
import fbt_opt

def one_pole(pole):
    return [1, -1], [1, pole]

leaky = fbt_opt.Family("leaky", one_pole, params={"pole": (0.0, 0.9)})
"""
