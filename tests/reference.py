"""Figures that were computed without this package, to test it against.

Their source is the project's founding calculation: exact rational coefficients, and Gauss
quadrature split at each sign change. The optima are the best that a separate numerical search
reached. They are not proved, so a test may beat them. Bands are fractions of Nyquist.
"""

# family, I, d, N, multiplier, order, E
EVALUATED = [
    ("lagrange", 0, 0.1, 1, 21, 1, 0.4922852219),
    ("lagrange", 1, 0.7, 2, 3.0572, 2, 0.07504198756),
    ("lagrange", 0, 0.25, 1, 8, 1, 0.1872047401),
    ("lagrange", 10, 0.5, 21, 4, 21, 0.6594592003),
    ("lagrange", 1, 1e-09, 2, 2000000000.0, 2, 2.934802201),
    ("thiran", 1, 0.1, 15, 20, 16, 0.2850049274),
    ("thiran", 2, 0.4, 2, 5, 4, 2.566889747),
    ("thiran", 0, 1e-09, 4, 2000000000.0, 4, 0.9477872307),
]

# The best stable design of each order: family, band, order, I, d, N, multiplier, E
BEST_OF_ORDER = [
    ("lagrange", 1, 1, 0, 0.3274, 1, 5.8086016, 0.12859505),
    ("lagrange", 1, 2, 1, 0.708239, 2, 2.9709438, 0.063547368),
    ("lagrange", 1, 3, 2, 0.852391, 3, 2.2878885, 0.041827715),
    ("lagrange", 1, 4, 2, 0.644192, 4, 3.0373941, 0.030471833),
    ("thiran", 1, 2, 0, 0.855028, 2, 1.9263388, 0.85557585),
    ("thiran", 1, 4, 0, 0.650248, 4, 2.7694375, 0.75803951),
    ("thiran", 1, 6, 0, 0.422929, 6, 4.5479108, 0.6129587),
    ("lagrange", 0.9, 1, 0, 0.294461, 1, 6.5723609, 0.058404554),
    ("lagrange", 0.9, 2, 1, 0.703472, 2, 3.0145499, 0.044557647),
    ("lagrange", 0.9, 3, 1, 0.364787, 3, 5.4340959, 0.016708381),
    ("lagrange", 0.9, 4, 2, 0.641444, 4, 3.0592152, 0.011581043),
    ("thiran", 0.9, 2, 0, 0.794842, 2, 2.2108228, 0.27561594),
    ("thiran", 0.9, 4, 0, 0.517884, 4, 3.6635432, 0.18818501),
    ("thiran", 0.9, 6, 0, 0.273674, 6, 7.2111842, 0.095341165),
    ("lagrange", 0.5, 1, 0, 0.211246, 1, 9.4428345, 0.0011411958),
    ("lagrange", 0.5, 2, 1, 0.767295, 2, 2.630336, 0.0035547234),
    ("lagrange", 0.5, 3, 1, 0.349809, 3, 5.6928333, 0.0010485126),
    ("lagrange", 0.5, 4, 2, 0.614931, 4, 3.2062686, 0.0039750329),
    ("thiran", 0.5, 2, 0, 0.417764, 2, 4.7515615, 0.0033734151),
    ("thiran", 0.5, 4, 0, 0.060875, 4, 32.848053, 0.00017965634),
    ("thiran", 0.5, 6, 0, 0.007706, 6, 259.53723, 5.1295696e-06),
]

# For each band, the best E with free coefficients, from order 1 upwards.
BEST_RATIONAL = {
    1.0: [
        0.128595,
        0.0156213,
        0.00280109,
        0.00063005,
        0.000165302,
        4.85878e-05,
        1.56017e-05,
        5.38124e-06,
    ],
    0.9: [0.0584046, 0.00264388, 0.000125374, 5.95264e-06, 2.82399e-07, 1.40053e-08],
    0.5: [0.0011412, 2.16486e-06, 4.07635e-09],
}

# order, the other arguments of optimize, the best error
BEST_WITH_LIMITS = [
    (2, {"band": 1, "unit_slope": True}, 0.018025),
    (3, {"band": 1, "max_pole_radius": 0.6}, 0.011711),
    (2, {"band": 1, "metric": "peak"}, 0.01004),
    (4, {"band": 0.25, "stopband": 0.45, "attenuation": 30, "max_pole_radius": 0.9}, 0.000805),
    (3, {"band": 0.2, "max_noise_gain": 0.35, "max_pole_radius": 0.9}, 0.000116),
]

# The largest error in dB from 20 Hz to 20 kHz: by plain bilinear, by the paper's equation 10,
# and the best found at the analog order and at twice that.
CONVERSIONS = {
    "a-weighting": (15.838, 4.889, 0.0338, 0.0097),
    "riaa": (13.53, 0.577, 0.2243, 0.0151),
    "butterworth": (45.475, 13.407, 0.0006, 0.0006),
    "peaking": (9.104, 7.005, 0.0612, 0.0068),
}

# The least error of any filter of the order, by bisection on a linear program over 550 to 900
# points, with the roots at DC fixed and the guard's gain limit. A finer grid can only raise them.
# order, the other arguments of optimize, the peak error
LEAST_PEAK = [
    (2, {"band": 1}, 0.009048),
    (4, {"band": 1}, 0.0006803),
    (3, {"band": 0.6}, 8.047e-08),
    (4, {"band": 0.25, "stopband": 0.4, "attenuation": 30}, 0.017071),
    (6, {"band": 0.25, "stopband": 0.35, "attenuation": 40}, 0.00096945),
    (8, {"band": 0.5, "stopband": 0.6, "attenuation": 50}, 7.12e-05),
]
# prototype, fs, order, the error in dB from 20 Hz to 20 kHz
LEAST_DECIBELS = [
    ("a-weighting", 48_000, 6, 0.03285),
    ("a-weighting", 48_000, 7, 0.0002614),
    ("a-weighting", 44_100, 6, 0.02031),
    ("riaa", 44_100, 2, 0.2238),
    ("riaa", 44_100, 3, 0.011345),
]

# Relative errors that a separate search reached, with the gain below the band within twice that at
# its lower edge: power, fs, band, order, peak
FRACTIONAL_POWERS = [
    (-0.5, 48_000, (20, 20_000), 3, 0.03325),
    (-0.5, 48_000, (20, 20_000), 4, 0.011336),
    (-0.5, 48_000, (20, 20_000), 6, 0.0014361),
    (0.5, 1000, (1, 400), 4, 0.0061875),
]

# Order, fraction bits, and E of a full-band differentiator on 256 points: once the floating-point
# optimum is rounded, and once the coefficient grid near it is sampled.
SHORT_COEFFICIENTS = [
    (2, 4, 0.0268, 0.0268),
    (2, 6, 0.0301, 0.0195),
    (3, 4, 0.211, 0.0185),
    (3, 8, 0.0173, 0.00322),
    (4, 8, 0.00822, 0.00151),
]

# The peak error of a differentiator under the guard, by (band, stopband, attenuation) and then by
# multiplies. The first was attained by linear programs over the degrees and measured by SciPy. The
# second is the optimum of the antisymmetric FIR filter.
LEAST_MULTIPLIES = {
    (1, None, None): {
        2: (0.0555, 0.0833),
        3: (0.0222, 0.0472),
        4: (0.00905, 0.0321),
        5: (0.00453, 0.0241),
        6: (0.00223, 0.0192),
        7: (0.00125, 0.016),
        8: (0.000683, 0.0136),
    },
    (0.8, None, None): {
        2: (0.0162, 0.0296),
        3: (0.00259, 0.00893),
        4: (0.000333, 0.00314),
        5: (5.2e-05, 0.0012),
    },
    (0.3, 0.55, 30): {5: (0.0315, 0.0972), 6: (0.00106, 0.0895), 7: (0.000212, 0.0224)},
    (0.25, 0.4, 40): {6: (0.163, 0.609), 7: (0.0147, 0.534), 8: (0.00128, 0.238)},
    (0.05, 0.15, 30): {5: (0.00678, 0.972), 6: (0.000315, 0.959), 7: (1.23e-05, 0.937)},
    (0.1, 0.5, 40): {4: (0.19, 0.601), 5: (0.00256, 0.0718), 6: (3.21e-05, 0.0543)},
}
