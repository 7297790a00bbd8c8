"""Signs that a raster given as costs holds something else."""

import numpy as np

from ..model import mention
from ..model.arrays import Array
from ..model.values import spelled

LAND_COVER_CODES = {
    "NLCD": {11, 12, 21, 22, 23, 24, 31, 41, 42, 43, 51, 52, 71, 72, 73, 74, 81, 82, 90, 95},
    "CORINE": {
        111, 112, 121, 122, 123, 124, 131, 132, 133, 141, 142, 211, 212, 213, 221, 222, 223, 231, 241, 242, 243, 244,
        311, 312, 313, 321, 322, 323, 324, 331, 332, 333, 334, 335, 411, 412, 421, 422, 423, 511, 512, 521, 522, 523,
    },
    "WorldCover": {10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 100},
}  # fmt: skip
USUAL_NODATA = (255, 32767, 65535)


def resemblance(name: str, cells: Array, has_palette: bool) -> str | None:
    """A warning if a patch of cells looks like class codes or elevations, or holds undeclared nodata."""
    values = cells[np.isfinite(cells)]
    if not len(values):
        return None
    distinct = np.unique(values[:: len(values) // 50_000 + 1])
    mend = f"Its values are used as cost multipliers; {mention.command('surface')} turns"
    if (distinct == distinct.round()).all() and len(distinct) <= 64:
        codes = set(distinct[distinct > 0].astype(int).tolist())
        scheme = next((f"{one} " for one, known in LAND_COVER_CODES.items() if len(codes) > 3 and codes <= known), "")
        # Scores run 1, 2, 3 or rise in round steps; codes come in many uneven ones.
        uneven = sum(code > 10 and code % 5 > 0 for code in codes) >= 3 and len(codes) < max(codes)
        if has_palette or scheme or (uneven and len(codes) >= 6):
            sample = ", ".join(map(str, sorted(codes)[:6]))
            return f"{name} looks like {scheme}class codes ({sample}, ...). {mend} classes into costs."
    low, high = np.percentile(distinct, [1, 99])
    with np.errstate(invalid="ignore"):
        steps = np.abs(np.diff(cells[:: len(cells) // 64 + 1], axis=1))
    steps = steps[np.isfinite(steps)]
    smooth = len(steps) and steps.mean() < 0.05 * (high - low)
    if smooth and len(distinct) > 64 and high > 100 and np.median(np.abs(values)) > 20 and high < 9000:
        return f"{name} looks like elevations ({distinct[0]:.0f} to {distinct[-1]:.0f}). {mend} slopes into costs."
    top = distinct[-1]
    if top in USUAL_NODATA and len(distinct) > 1 and distinct[-2] < top / 2:
        mend = f"If they are no-go, set {spelled('nodata', f'{top:.0f}')}."
        return f"{name} has cells of {top:.0f}, which are priced as costs. {mend}"
    return None
