"""Race glmnet, adelie, glum and LIBLINEAR on the everyday jobs, at equal accuracy.

Each solver gets the raw data and the same 100 lambdas, and has one thread. Its time includes
standardising and an intercept. pcd runs at its defaults. A peer runs with early stopping off, at
the loosest tolerance at which its objective is within 1e-6 (relative) of the best known at every
lambda. glum runs on tables, and LIBLINEAR on texts with two classes. A peer that is far behind is
cut off, and a figure after ">" is then a lower bound. "wrong" never reached the accuracy.
"""

from argparse import Namespace
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import pcd

from bench.harness import arguments
from bench.harness.exchange import staged
from bench.harness.jobs import Job
from bench.harness.launch import running_workers
from bench.harness.results import CaseResult, Result, geometric_mean
from bench.harness.solver_table import EVERYDAY_PEERS, PCD
from bench.harness.tasks import Case
from bench.harness.timing import CAREFUL, best_time
from bench.harness.tolerance_cache import ToleranceCache
from bench.harness.tolerance_search import BestTrial, ToleranceSearch
from bench.harness.worker import Trial, Worker
from bench.report import machine
from bench.report.text import outcome, publish, speedup_text, table
from bench.solvers.pcd import VERSION

PATIENCE = 3.0  # enough to show who is ahead, and the whole race still takes minutes
LEAST_CAP_SECONDS = 0.5  # too cheap to be worth cutting off
MOST_CAP_SECONDS = 4.0  # for each of a search's several trials


def race(job: Job, workers: dict[str, Worker], args: Namespace) -> CaseResult:
    data = arguments.load(args, job)
    case = Case.of_job(job, *data)
    cache = ToleranceCache(case)
    fit = partial(pcd.enet_path, *data, case.lambdas, **job.options, n_threads=1)
    seconds, path = best_time(fit)
    ours = Trial(None, seconds, case.objectives(path.sparse_coef, path.intercept).tolist())
    cache.record(PCD.name, ours)

    cap = min(max(args.patience * seconds, LEAST_CAP_SECONDS), args.cap)
    ranking: list[BestTrial] = []
    with staged(case.X, case.y) as folder:
        for worker in workers.values():
            search = ToleranceSearch(case, cache, [worker])
            search.finish(folder, cap)
            ranking += search.ranking()
        results = {best.name: timed_again(best, case, folder, cache, cap) for best in ranking}
    ours = replace(ours, seconds=min(seconds, best_time(fit)[0]))
    return CaseResult(case.task.name, job.name, {PCD.name: cache.result(ours)} | results)


def timed_again(
    best: BestTrial, case: Case, folder: Path, cache: ToleranceCache, cap: float
) -> Result:
    """A peer that passed keeps the better of two times, as pcd does."""
    candidate, trial = best.candidate, best.trial
    seconds = trial.seconds
    if best.status == "passed":
        again = candidate.worker.run(case, folder, candidate.setting, trial.digits, CAREFUL, cap)
        seconds = min(seconds, again.seconds) if cache.is_accurate(again) else seconds
    return replace(
        cache.result(trial), status=best.status, seconds=seconds, setting=best.description
    )


def job_row(case: CaseResult, peers: list[str]) -> dict[str, str]:
    row = {"Job": case.problem} | dict.fromkeys([PCD.name, *peers], "")
    row |= {name: outcome(each.status, each.seconds) for name, each in case.results.items()}
    return row | {"Against the fastest": speedup_text(case.speedup(PCD.name, peers))}


def summary(cases: list[CaseResult], peer: str) -> str:
    speedups = [speedup for case in cases if (speedup := case.speedup(PCD.name, [peer]))]
    if not speedups:
        return ""
    worst = min(speedups, key=lambda speedup: speedup.value)
    return f"{speedup_text(geometric_mean(speedups))} ({speedup_text(worst)})"


def kind_row(kind: str, cases: list[CaseResult], peers: list[str]) -> dict[str, Any]:
    return {"Kind": kind, "Jobs": len(cases)} | {peer: summary(cases, peer) for peer in peers}


def main() -> None:
    parser = arguments.parser(__doc__)
    arguments.add_jobs(parser)
    arguments.add_peers(parser, EVERYDAY_PEERS)
    parser.add_argument(
        "--patience",
        type=float,
        default=PATIENCE,
        metavar="FACTOR",
        help="cut a peer off at this multiple of pcd's time (default: %(default)g)",
    )
    parser.add_argument(
        "--cap",
        type=float,
        default=MOST_CAP_SECONDS,
        metavar="SECONDS",
        help="or after this long, if that is sooner (default: %(default)g)",
    )
    args = parser.parse_args()

    kinds: dict[str, list[CaseResult]] = {}
    solvers = [EVERYDAY_PEERS[name] for name in args.peer]
    with running_workers(solvers, args.environments, args.install) as workers:
        peers = list(workers)
        for kind, job in arguments.jobs(args):
            case = race(job, workers, args)
            kinds.setdefault(kind, []).append(case)
            print(*job_row(case, peers).values(), sep=" | ", flush=True)
    every = [case for cases in kinds.values() for case in cases]
    if not every:
        raise SystemExit("No job matches these choices.")
    versions = {name: worker.version for name, worker in workers.items()}
    description = machine.describe({PCD.name: VERSION} | versions)
    paragraphs = [
        __doc__.strip(),
        table([job_row(case, peers) for case in every]),
        "How many times faster pcd is, as a geometric mean, with the worst case in brackets:",
        table([kind_row(*each, peers) for each in (kinds | {"All": every}).items()]),
        machine.paragraph(description),
    ]
    publish("peers", paragraphs, {"machine": description, "cases": list(map(asdict, every))})


if __name__ == "__main__":
    main()
