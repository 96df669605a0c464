"""The defaults that commands share. Some can be told from the same value given by a user."""


class DefaultOrder(int):
    """It binds unless the search is by multiplies, or only of the user's own families."""


class DefaultAxis(str):
    """It is an axis of the transform alone: a user's family has ranges of its own."""


DEFAULT_ORDER = DefaultOrder(4)
DEFAULT_TRIALS = 40
DEFAULT_AXES = {"I": DefaultAxis("0:4"), "N": DefaultAxis("1:8"), "d": DefaultAxis("0.01:0.99:99")}
