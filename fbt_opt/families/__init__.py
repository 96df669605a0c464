"""The families of filters: the transform's two forms, free coefficients, and named designs."""

from fbt_opt.families.lagrange import LAGRANGE
from fbt_opt.families.thiran import THIRAN

TRANSFORMS = {family.name: family for family in (LAGRANGE, THIRAN)}
#: The family of linear-phase FIR filters.
FIR = "fir"
#: The families that can be searched.
FAMILIES = (*TRANSFORMS, "rational", FIR)
