"""This joins the generator and the check of the copper between pads."""

from modalspice.generators.parasitics.netlist import FORMS, lumped_form
from modalspice.kinds.kind import Kind
from modalspice.kinds.parasitics.check import check_copper
from modalspice.spec.schema import Spec

KIND = Kind(Spec, FORMS, lumped_form, lambda *_: [], check=check_copper)
