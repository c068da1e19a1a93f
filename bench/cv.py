"""Time 10-fold cross-validation against cv.glmnet and LassoCV, on two threads, and by ALO.

All get the same standardised data, 100 lambdas and folds, and fit an intercept. pcd runs at its
defaults. Each peer runs with its best setting, at the loosest tolerance at which its path on all
the rows is within 1e-6 of the best known objective. A time after ">" is a lower bound: the peer
reached the cap, or it ran at a tolerance that is still too loose.
"""

import math
import warnings
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pcd

from bench.harness import arguments, problems
from bench.harness.exchange import read_solutions, staged
from bench.harness.launch import running_workers
from bench.harness.results import Speedup, geometric_mean
from bench.harness.solver_table import PCD, PEERS, Setting
from bench.harness.tasks import TASKS, Case
from bench.harness.timing import ONCE, Effort, best_times
from bench.harness.tolerance_cache import ToleranceCache
from bench.harness.tolerance_search import ToleranceSearch, run_pcd
from bench.harness.worker import Worker
from bench.report import machine
from bench.report.text import duration, outcome, publish, speedup_text, table, times
from bench.solvers.interface import CV, N_FOLDS, fold_labels

PROBLEMS = ("riboflavin", "leukemia", "ames", "wheat", "100000x200-rho0")
CV_PEERS = {"glmnet": "cv.glmnet", "sklearn": "LassoCV"}
EFFORT = Effort(20, 1.5)
OWN_ROUNDS, OWN_CALL = Effort(8, math.inf), Effort(2, 0.05)  # for pcd against itself


@dataclass(frozen=True)
class Run:
    seconds: float
    at_least: bool
    setting: str
    curve: list[float] | None  # None if it was cut off

    def __str__(self) -> str:
        return outcome("slow" if self.at_least else "passed", self.seconds)


def cross_validate(worker: Worker, case: Case, folder: Path, cap: float) -> Run | None:
    """None if the worker's answer is wrong at every tolerance, or if it breaks down."""
    cache = ToleranceCache(case)
    if worker.solver is PCD:
        path = run_pcd(worker, case, folder, cache, ONCE, cap)
        (setting,), digits = PCD.settings(case), None
        status, described = "passed" if cache.is_accurate(path) else "wrong", str(setting)
    else:
        search = ToleranceSearch(case, cache, [worker])
        search.finish(folder, cap / N_FOLDS)
        (best,) = search.ranking()
        setting, digits = best.candidate.setting, best.trial.digits
        status, described = best.status, best.description
    if status == "wrong":
        return None
    trial = worker.run(case, folder, Setting(setting.method + CV), digits, EFFORT, cap)
    if not (trial.objectives or trial.cut_off):
        return None
    curve = None if trial.cut_off else read_solutions(folder, case.X.shape[1])[1].tolist()
    return Run(trial.seconds, trial.cut_off or status == "slow", described, curve)


def speedup(runs: dict[str, Run]) -> Speedup | None:
    """Over the faster peer. A lower bound counts as the peer's time."""
    peers = [runs[name] for name in CV_PEERS if name in runs]
    if not peers or PCD.name not in runs:
        return None
    fastest = min(peers, key=lambda run: run.seconds)
    return Speedup(fastest.seconds / runs[PCD.name].seconds, fastest.at_least)


def agreement(ours: Run | None, theirs: Run) -> dict[str, str]:
    if not (ours and ours.curve and theirs.curve):
        return {}
    difference = np.abs(np.divide(theirs.curve, ours.curve) - 1).max()
    is_same = np.argmin(theirs.curve) == np.argmin(ours.curve)
    return {"Curves differ by": f"{difference:.0e}", "Same lambda": "yes" if is_same else "no"}


def time_alone(case: Case) -> dict[str, float]:
    data = case.X, case.y, case.lambdas
    folds = partial(pcd.cv_path, *data, cv=fold_labels(len(case.y)))
    calls = {
        "path": partial(pcd.lasso_path, *data, n_threads=1),
        "one": partial(folds, n_threads=1),
        "two": partial(folds, n_threads=2),
        "alo": partial(pcd.cv_path, *data, cv="alo", n_threads=1),
    }
    seconds = best_times(*calls.values(), effort=OWN_ROUNDS, each=OWN_CALL)
    return dict(zip(calls, seconds, strict=True))


def report(races: dict[str, dict[str, Run]], alone: dict[str, dict[str, float]]) -> list[str]:
    ratios = {problem: speedup(runs) for problem, runs in races.items()}
    known = [ratio for ratio in ratios.values() if ratio]
    overall = speedup_text(geometric_mean(known)) if known else "none"
    titles = {PCD.name: PCD.name} | CV_PEERS
    race_rows = [
        {"Problem": problem}
        | {title: runs.get(name, "") for name, title in titles.items()}
        | {"Speed-up": speedup_text(ratios[problem])}
        for problem, runs in races.items()
    ]
    peer_rows = [
        {"Problem": problem, "Peer": title, "Setting": runs[name].setting}
        | agreement(runs.get(PCD.name), runs[name])
        for problem, runs in races.items()
        for name, title in CV_PEERS.items()
        if name in runs
    ]
    own_rows = [
        {
            "Problem": problem,
            "One path": duration(seconds["path"]),
            "10 folds": duration(seconds["one"]),
            "On two threads": duration(seconds["two"]),
            "Gain": times(seconds["one"] / seconds["two"]),
            "ALO": duration(seconds["alo"]),
            "ALO / path": times(seconds["alo"] / seconds["path"]),
        }
        for problem, seconds in alone.items()
    ]
    return [
        "## Ten folds at equal accuracy, one thread each",
        table(race_rows),
        f"Geometric mean of the speed-ups over the faster peer: {overall}. Target: 10x.",
        table(peer_rows),
        "## Threads and approximate leave-one-out",
        "Targets: a gain of 1.7x on wide problems, and ALO at about two paths.",
        table(own_rows),
    ]


def main() -> None:
    parser = arguments.parser(__doc__)
    arguments.add_data(parser)
    add = parser.add_argument
    add("--problem", nargs="+", choices=problems.DENSE, default=PROBLEMS, metavar="NAME")
    add(
        "--cap",
        type=float,
        default=arguments.CAP_SECONDS,
        metavar="SECONDS",
        help="for one call (default: %(default)g)",
    )
    args = parser.parse_args()
    warnings.filterwarnings("ignore", "the best lambda")

    races, alone = {}, {}
    with running_workers([PCD, *(PEERS[name] for name in CV_PEERS)]) as workers:
        for problem in args.problem:
            case = Case.of(TASKS["lasso"], problems.load(problem, args.data))
            with staged(case.X, case.y) as folder:
                runs = {n: cross_validate(w, case, folder, args.cap) for n, w in workers.items()}
            races[problem] = {name: run for name, run in runs.items() if run}
            alone[problem] = time_alone(case)
            outcomes = (f"{name} {run or 'wrong'}" for name, run in runs.items())
            print(f"{problem}:", ", ".join(outcomes), flush=True)
        description = machine.describe({name: worker.version for name, worker in workers.items()})
    figures = {
        "machine": description,
        "races": {
            p: {name: asdict(run) for name, run in runs.items()} for p, runs in races.items()
        },
        "alone": alone,
    }
    paragraphs = ["# Cross-validation", machine.paragraph(description), *report(races, alone)]
    publish("cv", paragraphs, figures)


if __name__ == "__main__":
    main()
