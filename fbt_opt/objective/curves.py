"""What the batched evaluator needs of many designs' responses over one range of frequency."""

from abc import ABC, abstractmethod
from functools import cached_property

from fbt_opt.model.arrays import Floats


class Curves(ABC):
    """The responses of many designs for s to the `power`, each at unit slope.

    Integrals use the nodes of a quadrature. Extremes use points, which may be denser, and to which
    `at_points` interpolates. Each design has one or more rows of both.
    """

    power: float
    #: The nodes, in radians per sample.
    omega: Floats

    @property
    @abstractmethod
    def ratio(self) -> Floats:
        """The gain over the ideal one, at the nodes."""

    @property
    @abstractmethod
    def phase(self) -> Floats:
        """The phase less the ideal one, at the nodes."""

    @cached_property
    def gain(self) -> Floats:
        """The gain at the nodes."""
        return self.ratio * self.omega**self.power

    @abstractmethod
    def per_row(self, values: Floats) -> Floats:
        """Return one value for each design as a column, to broadcast over the design's rows."""

    @abstractmethod
    def at_points(self, at_nodes: Floats) -> Floats:
        """Return values at the points."""

    @abstractmethod
    def largest(self, at_points: Floats) -> Floats:
        """Return each design's maximum."""

    @abstractmethod
    def integral(self, at_nodes: Floats) -> Floats:
        """Return each design's integral."""

    @abstractmethod
    def absolute_integral(self, at_nodes: Floats) -> Floats:
        """Return the integral of the size of a curve that may change sign."""

    @abstractmethod
    def median_gain(self) -> Floats:
        """Return the gain with the least E: half of ∫|H| then lies where |H| is above the ideal."""

    def least_ratio(self) -> Floats:
        """Return each design's least `ratio`."""
        return -self.largest(-self.at_points(self.ratio))

    def unbounded(self, values: Floats) -> Floats:
        """Return `values`, made infinite for the designs known to have a pole on this range."""
        return values
