"""This joins a transformer's spec, generator, report and results."""

from modalspice.generators.lines import FORMS
from modalspice.generators.transformers.winding import transformer_subcircuit
from modalspice.kinds.kind import Kind
from modalspice.kinds.transformer.report import (
    transformer_answer,
    transformer_opening,
    transformer_sections,
)
from modalspice.kinds.transformer.spec import TransformerSpec
from modalspice.models.transformers.performance import transformer_results

KIND = Kind(
    TransformerSpec,
    FORMS,
    transformer_subcircuit,
    transformer_sections,
    transformer_results,
    answer=transformer_answer,
    opening=transformer_opening,
)
