"""Fits either model, and notes how much evidence stands behind each material."""

from dataclasses import replace

import numpy as np

from pipeplan.base.errors import InputError
from pipeplan.fitting.fit import POOLED, Fit, Model, material_index
from pipeplan.fitting.frailty import fit_frailty
from pipeplan.fitting.records import FEWEST_BREAKS, Records
from pipeplan.fitting.scheidegger import fit_scheidegger
from pipeplan.model.register import Register

_MOST_MATERIALS = 60  # rarer ones than these take the pooled curve


def estimate(register: Register, records: Records, model: Model) -> Fit:
    if len(records) < FEWEST_BREAKS:
        raise InputError(
            f"only {len(records)} breaks can be used in {records.first_year}-{records.last_year}; "
            f"a fit needs at least {FEWEST_BREAKS}"
        )
    present, rows = np.unique(
        [""] if register.material is None else register.material.astype(str), return_counts=True
    )
    commonest = present[np.argsort(-rows, kind="stable")][:_MOST_MATERIALS].tolist()
    names = [POOLED, *sorted(name for name in commonest if name != POOLED)]  # sorted, as saved fits are read
    fit = (fit_frailty if model == "frailty" else fit_scheidegger)(register, records, names)

    index, breaks = material_index(register, names), records.counts(register)
    start, end = records.ages_watched(register)
    materials = {}
    for k, (name, material) in enumerate(fit.materials.items()):
        own = (index == k) | (name == POOLED)
        watched = np.bincount(start[own], register.count[own], end.max() + 1)
        years = (watched - np.bincount(end[own], register.count[own], len(watched))).cumsum().cumsum()
        materials[name] = replace(
            material,
            pipes=int(register.count[own].sum()),
            breaks=int(breaks[own].sum()),
            oldest_seen=int(np.searchsorted(years, 0.99 * years[-1])),
        )
    return replace(fit, materials=materials, orphan_share=records.orphans / (records.orphans + len(records)))
