"""Time 10-fold cross-validation against cv.glmnet and LassoCV, on two threads, and by ALO.

All get the same standardised data, 100 lambdas and folds, and fit an intercept. pcd runs at its
defaults. Each peer runs with its best setting, at the loosest tolerance at which its path on all
the rows is within 1e-6 of the best known objective. A time after ">" is a lower bound: the peer
reached the cap, or it ran at a tolerance that is still too loose.
"""

import statistics
import warnings
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pcd

from bench import machine, problems, selection
from bench.calibrate import run_pcd
from bench.entrants import PCD, PEERS, Setting
from bench.exchange import read_solutions, staged
from bench.ledger import Ledger
from bench.output import duration, publish, table, times
from bench.results import Ratio
from bench.roster import started
from bench.search import Search
from bench.solvers import CV, N_FOLDS, fold_labels
from bench.tasks import TASKS, Case
from bench.timing import ONCE, Effort, best_time
from bench.worker import Worker

PROBLEMS = ("riboflavin", "leukemia", "ames", "wheat", "100000x200-rho0")
RIVALS = {"glmnet": "cv.glmnet", "sklearn": "LassoCV"}
EFFORT = Effort(20, 1.5)
TURN = Effort(2, 0.05)
N_TURNS = 8


@dataclass(frozen=True)
class Run:
    seconds: float
    at_least: bool
    setting: str
    curve: list[float] | None  # None if it was cut off

    def __str__(self) -> str:
        return ("> " if self.at_least else "") + duration(self.seconds)


def cross_validate(worker: Worker, case: Case, folder: Path, cap: float) -> Run | None:
    """None if the worker's answer is wrong at every tolerance, or if it breaks down."""
    ledger = Ledger(case)
    if worker.entrant is PCD:
        path = run_pcd(worker, case, folder, ledger, ONCE, cap)
        (setting,), digits = PCD.settings(case), None
        verdict = "passed" if ledger.reaches_best(path) else "wrong"
    else:
        search = Search(case, ledger, [worker])
        search.finish(folder, cap / N_FOLDS)
        (best,) = search.standings()
        setting, digits, verdict = best.contender.setting, best.trial.digits, best.verdict
    if verdict == "wrong":
        return None
    trial = worker.run(case, folder, Setting(setting.method + CV), digits, EFFORT, cap)
    if not (trial.objectives or trial.cut_off):
        return None
    curve = None if trial.cut_off else read_solutions(folder, case.X.shape[1])[1].tolist()
    described = str(setting) + ("" if digits is None else f", tolerance {10.0**-digits:.0e}")
    return Run(trial.seconds, trial.cut_off or verdict == "slow", described, curve)


def speedup(runs: dict[str, Run]) -> Ratio | None:
    """Over the faster peer. A lower bound counts as the peer's time."""
    rivals = [runs[name] for name in RIVALS if name in runs]
    if not rivals or PCD.name not in runs:
        return None
    fastest = min(rivals, key=lambda run: run.seconds)
    return Ratio(fastest.seconds / runs[PCD.name].seconds, fastest.at_least, timed=True)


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
    # In turns, so that a drift in the machine's speed reaches them all alike.
    turns = [[best_time(call, TURN)[0] for call in calls.values()] for _ in range(N_TURNS)]
    return dict(zip(calls, np.min(turns, axis=0).tolist(), strict=True))


def report(races: dict[str, dict[str, Run]], alone: dict[str, dict[str, float]]) -> list[str]:
    ratios = {problem: speedup(runs) for problem, runs in races.items()}
    known = [ratio for ratio in ratios.values() if ratio]
    overall: Ratio | str = "none"
    if known:
        mean = statistics.geometric_mean(ratio.value for ratio in known)
        overall = Ratio(mean, any(ratio.at_least for ratio in known), timed=True)
    titles = {PCD.name: PCD.name} | RIVALS
    race_rows = [
        {"Problem": problem}
        | {title: runs.get(name, "") for name, title in titles.items()}
        | {"Speed-up": ratios[problem] or ""}
        for problem, runs in races.items()
    ]
    peer_rows = [
        {"Problem": problem, "Peer": title, "Setting": runs[name].setting}
        | agreement(runs.get(PCD.name), runs[name])
        for problem, runs in races.items()
        for name, title in RIVALS.items()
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
    parser = selection.parser(__doc__)
    selection.add_data(parser)
    add = parser.add_argument
    add("--problem", nargs="+", choices=problems.DENSE, default=PROBLEMS, metavar="NAME")
    add("--cap", type=float, default=15.0, metavar="SECONDS", help="for one call (default: 15)")
    args = parser.parse_args()
    warnings.filterwarnings("ignore", "the best lambda")

    races, alone = {}, {}
    with started([PCD, *(PEERS[name] for name in RIVALS)]) as workers:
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
