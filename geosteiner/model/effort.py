"""The one table of what each effort allows each stage."""

from typing import NamedTuple


class Effort(NamedTuple):
    perturbation: tuple[float, ...]  # times the usual work, in runs of which each goes on from the last
    link_work: float  # times the usual work, where lines branch only at sites
    repricing: float  # times the usual number of rounds at new prices on drop
    link_repricings: int  # such rounds, where lines branch only at sites
    polishing_rounds: int
    bend_rounds: int
    relinkings: int
    descent_trials: int  # designs that the last descent prices, times the number of terminals
    detour_trials: int  # designs that are priced with lines led past places for boosters
    proof_work: float
    is_quick: bool  # no re-rooting, no second start and no last graph of every cell
    maps_all_ground: bool  # even where an earlier design changes only in one part


EFFORTS = {
    "fast": Effort(
        perturbation=(), link_work=0.08, repricing=0.2, link_repricings=2,
        polishing_rounds=2, bend_rounds=8, relinkings=1, descent_trials=250, detour_trials=40, proof_work=3e8,
        is_quick=True, maps_all_ground=False,
    ),
    "normal": Effort(
        perturbation=(1.0,), link_work=1.0, repricing=1.0, link_repricings=6,
        polishing_rounds=5, bend_rounds=28, relinkings=3, descent_trials=600, detour_trials=120, proof_work=2.5e9,
        is_quick=False, maps_all_ground=False,
    ),
    "thorough": Effort(
        perturbation=(1.0, 7.0), link_work=6.0, repricing=5.0, link_repricings=20,
        polishing_rounds=12, bend_rounds=80, relinkings=5, descent_trials=5000, detour_trials=600, proof_work=2.5e10,
        is_quick=False, maps_all_ground=True,
    ),
}  # fmt: skip
