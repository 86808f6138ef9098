"""What a planner must know before trusting a fit."""

from collections.abc import Iterator

import numpy as np

from pipeplan.base.errors import some
from pipeplan.base.provenance import Aside
from pipeplan.fitting.fit import POOLED, Fit, material_index
from pipeplan.model.register import Register

FEW_BREAKS, FEW_IN_ALL = 20, 100
_MUCH = 0.1  # of all breaks; a material with fewer hardly moves the plan
_MANY_ORPHANS = 0.05  # fewer are ordinary slips in the ids


def cautions(fit: Fit, register: Register, last_year: int, new_material: str | None) -> list[str]:
    """For a plan up to `last_year`. `new_material` is None where replacements have a curve of their own."""
    found = (*_evidence(fit), *_new_pipes(fit, new_material), *_extrapolation(fit, register, last_year))
    return [type(caution)(f"fit: {caution}") for caution in found]


def _evidence(fit: Fit) -> Iterator[str]:
    named = {name: m for name, m in fit.materials.items() if name} or {"all pipes": fit.materials[POOLED]}
    if fit.orphan_share > _MANY_ORPHANS:
        yield (
            f"{fit.orphan_share:.0%} of the breaks are on pipes that the register does not hold, or are "
            "older than their pipe. If those pipes were replaced for breaking, the fit sees only survivors "
            "and forecasts too few breaks, by 10-20% in simulated towns. Add the retired pipes to the "
            "register, with their dates in network.columns.retired"
        )
    if (total := fit.materials[POOLED].breaks) < FEW_IN_ALL:
        yield (
            f"thin data: {total} breaks in all, so treat the curves and the plan as rough. Add more years "
            "of records if you can"
        )
    if len(named) > 1 and (thin := [name for name, m in named.items() if m.breaks < FEW_BREAKS]):
        yield Aside(
            f"thin data: under {FEW_BREAKS} breaks for {some(thin, 12)}; such curves borrow from the rest"
        )
    if falling := [name for name, m in named.items() if m.falling_shape]:
        matters = sum(named[name].breaks for name in falling) > _MUCH * total
        yield (str if matters else Aside)(
            f"the recorded rate of {some(falling, 12)} is flat, or falls with age. The records cannot say "
            "why: sturdier old pipe, or a change in pressure, protection or record-keeping, would each do "
            "that. The plan uses a curve that does not fall; try a rising one in failures.by_material"
        )


def _new_pipes(fit: Fit, material: str | None) -> Iterator[str]:
    new = None if material is None else fit.materials.get(material)
    no_ageing = 1.0 if fit.model == "scheidegger" else 0.0
    if new is not None and new.parameters["shape"].low <= no_ageing:
        yield (
            f"new pipes follow the curve of {material or 'all pipes'}, whose ageing the records cannot "
            "show, so they may look better than they will be; give a curve in failures.new to test that"
        )


def _extrapolation(fit: Fit, register: Register, last_year: int) -> Iterator[str]:
    index, far = material_index(register, list(fit.materials)), []
    for k, (name, material) in enumerate(fit.materials.items()):
        if (index == k).any():
            reached = int(last_year - np.percentile(register.installed[index == k], 1))
            if reached > max(1.5 * material.oldest_seen, material.oldest_seen + 20):
                far.append(f"{name or 'all pipes'} (seen to age {material.oldest_seen}, used to {reached})")
    if far:
        yield Aside(f"extrapolation far past the ages seen: {some(far, 4)}")
