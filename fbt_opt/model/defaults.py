"""The default order of a search, which can be told from the same number given by a user."""


class DefaultOrder(int):
    """It binds unless the search is by multiplies."""


DEFAULT_ORDER = DefaultOrder(4)
