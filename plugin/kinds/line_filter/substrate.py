"""The [substrate] table of a line filter."""

from dataclasses import replace
from typing import Annotated

from modalspice.models.errors import InputError, warn
from modalspice.models.filters.line_filter import LineFilter
from modalspice.models.filters.substrate import Substrate
from modalspice.models.filters.tuning import tuned_layout
from modalspice.models.materials.conductor import COPPER, Foil
from modalspice.models.materials.dielectric import Dielectric
from modalspice.models.sections.microstrip import Microstrip
from modalspice.models.sections.warnings import judge_size
from modalspice.spec.materials import LossTangent, Permittivity, Rough, foil, roughness_of
from modalspice.spec.schema import KeyTable, one_of, within

MAX_STRIPS = 13


class SubstrateKeys(KeyTable):
    type: Annotated[str, one_of("microstrip", "stripline")] = "microstrip"
    """Whether the traces lie over one plane or between two."""
    height: Annotated[float, within("m", 1e-6, 0.1)]
    """The distance from the plane to the traces, or in stripline from plane to plane."""
    er: Permittivity
    """The substrate's relative permittivity at 1 GHz."""
    loss_tangent: LossTangent = 0.0
    """The substrate's loss tangent at 1 GHz."""
    thickness: Annotated[float, foil(1e-8, 0.01)] = 35e-6
    """The traces' thickness, or a weight of copper such as "1 oz"."""
    conductivity: Annotated[float, within("S/m", 1e3, 1e12)] = COPPER
    """The metal's conductivity."""
    roughness: Rough = None
    """The rms height of the metal's surface, such as "1 um", or Huray's { radius, ratio }. The
    default is smooth."""
    min_width: Annotated[float, within("m", 1e-7, 0.1)] = 10e-6
    """The narrowest trace that the factory can make."""
    min_gap: Annotated[float, within("m", 1e-7, 0.1)] = 10e-6
    """The narrowest gap that the factory can make."""

    def real(self, ideal: LineFilter) -> LineFilter:
        """Return the filter as copper on this substrate, tuned to the ideal one's response."""
        if len(ideal.sections) > MAX_STRIPS:
            raise InputError(
                f"it takes {MAX_STRIPS} sections at most, and not {len(ideal.sections)}."
            )
        if self.thickness > self.height / 2:
            raise InputError("thickness is over half the height. Check their units.")
        self.if_missing("loss_tangent", "The substrate has no loss")
        self.if_missing("thickness", "The traces are 35 µm thick")
        metal = Foil(
            self.thickness, conductivity=self.conductivity, roughness=roughness_of(self.roughness)
        )
        dielectric, least = Dielectric(self.er, self.loss_tangent), (self.min_width, self.min_gap)
        substrate = Substrate(self.type == "stripline", self.height, dielectric, metal, *least)
        # The first spurious band lies at twice the quarter wave, or else at three times.
        kind = ideal.sections[0].kind
        third = kind == "rod" or (kind == "coupled" and substrate.stripline)
        band = max(ideal.fmax or 0, (3.3 if third else 2.2) * ideal.quarter_wave)
        model = ideal.laid_out(tuned_layout(ideal, substrate, band))
        _warn_of_limits(model, ideal)
        return model


def _warn_of_limits(model: LineFilter, ideal: LineFilter) -> None:
    assert model.layout
    if model.target_met is False:
        warn(
            f"tuning leaves a return loss of {model.return_loss():.1f} dB in the pass band, where "
            f"ideal lines have {ideal.return_loss():.1f} dB. Use a substrate that is thinner or "
            "has less loss, or a lower order."
        )
    if not model.fmax:
        return
    strip = model.layout.strips[0]
    drawing = model.layout.substrate.drawing(strip.sizes, perfect=False)
    judge_size(drawing, model.fmax)
    if (strips := Microstrip.of(drawing)) and not strips.is_modelled:
        line = replace(model.layout.line(strip.sizes), length=strip.length, fmax=model.fmax)
        if strips.phase_error(line) > model.tolerance:
            warn(
                "the rods have no microstrip dispersion, which would exceed the tolerance at fmax."
            )
