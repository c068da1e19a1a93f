"""Race pcd against its peers at equal accuracy, one thread each.

A solver passes if its objective, computed here from its coefficients, is within 1e-6 (relative) of
the best known at every lambda. pcd runs at its defaults; each peer at its best setting and its
loosest passing tolerance, from `bench.calibrate`. The peers that calibration found close to the
fastest are timed and checked again, in turns with pcd. The others keep their calibration figures.
"""

import argparse
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from bench.harness import arguments
from bench.harness.exchange import staged
from bench.harness.launch import running_workers
from bench.harness.results import CaseResult
from bench.harness.solver_table import GLMNET_DEFAULT, PCD, PCD_AVX2, PEERS
from bench.harness.tasks import Case
from bench.harness.timing import CAREFUL, ONCE, ROUGH, Effort, with_noise_margin
from bench.harness.tolerance_cache import ToleranceCache
from bench.harness.tolerance_search import BestTrial, finish_all, run_pcd, searches_for
from bench.harness.worker import Trial, Worker
from bench.report import machine, race
from bench.report.text import speedup_text

ROUNDS = 4
BRIEF_ROUNDS = 2
BRIEF_MARGIN = 1.15  # the cache has each peer's best time of all, so its order is seldom wrong
SHORT_SECONDS = 0.4  # a busy spell can cover all of a shorter run, so those are repeated
RETIME_CAP_FACTOR = 2  # a peer that passed just under the cap must not be cut off now


def run_case(
    case: Case,
    folder: Path,
    workers: dict[str, Worker],
    args: argparse.Namespace,
    earlier: CaseResult | None,
) -> CaseResult:
    effort, cap = ROUGH if args.quick else CAREFUL, arguments.cap(args)
    cache = ToleranceCache(case)
    searches = searches_for(case, cache, workers)
    if not args.cached:
        run_pcd(workers[PCD.name], case, folder, cache, ONCE, cap)
        finish_all(searches, folder, cap)
    rankings = [search.ranking() for search in searches]
    calibrated = {best.name: best for ranking in rankings for best in ranking}
    close = {best.name: best for ranking in rankings for best in _near_fastest(ranking, args)}

    ours = [name for name in (PCD_AVX2.name, PCD.name) if name in workers]
    runs = {n: partial(run_pcd, workers[n], case, folder, cache, effort, cap) for n in ours}
    for name, best in close.items():
        runs[name] = partial(_retime, best, case, folder, cache, effort, RETIME_CAP_FACTOR * cap)
    retimed = _quickest_trials(runs, 1 if args.quick else BRIEF_ROUNDS if args.brief else ROUNDS)

    results = {name: cache.result(retimed[name]) for name in ours}
    for name, best in calibrated.items():
        result = cache.result(retimed.get(name, best.trial))
        if name not in retimed:
            result = replace(result, status=best.status, timed=False)
        results[name] = replace(result, setting=best.description)
    default = earlier and earlier.results.get(GLMNET_DEFAULT.name)
    if default and default.seconds >= args.retime_below:
        results[GLMNET_DEFAULT.name] = replace(default, timed=False)
    elif worker := workers.get(GLMNET_DEFAULT.name):
        for setting in GLMNET_DEFAULT.settings(case):
            trial = worker.run(case, folder, setting, None, effort, cap)
            results[GLMNET_DEFAULT.name] = cache.result(trial, accuracy=math.inf)
    return CaseResult(case.task.name, case.problem, results)


def _retime(
    best: BestTrial, case: Case, folder: Path, cache: ToleranceCache, effort: Effort, cap: float
) -> Trial:
    candidate = best.candidate
    trial = candidate.worker.run(case, folder, candidate.setting, best.trial.digits, effort, cap)
    cache.record(candidate.key, trial)
    return trial


def _quickest_trials(runs: dict[str, Callable[[], Trial]], rounds: int) -> dict[str, Trial]:
    """Each one's quickest trial, over rounds in which they alternate."""
    best = {name: run() for name, run in runs.items()}
    for _ in range(rounds - 1):
        for name, run in runs.items():
            if best[name].seconds < SHORT_SECONDS:
                best[name] = min(best[name], run(), key=lambda trial: trial.seconds)
    return best


def _near_fastest(ranking: list[BestTrial], args: argparse.Namespace) -> list[BestTrial]:
    passed = [b for b in ranking if b.status == "passed" and b.trial.seconds < args.retime_below]
    if not passed:
        return []
    fastest = passed[0].trial.seconds
    limit = BRIEF_MARGIN * fastest if args.brief else with_noise_margin(fastest)
    return [best for best in passed if best.trial.seconds <= limit]


def parse_arguments() -> argparse.Namespace:
    parser = arguments.parser(__doc__)
    arguments.add_cases(parser)
    arguments.add_peers(parser, PEERS)
    arguments.add_cap(parser)
    parser.add_argument(
        "--retime-below",
        type=float,
        default=math.inf,
        metavar="SECONDS",
        help="shorten the run: a peer slower than this keeps its earlier figure",
    )
    parser.add_argument(
        "--cached", action="store_true", help="do no calibration, even where some is missing"
    )
    parser.add_argument(
        "--brief",
        action="store_true",
        help=f"as --cached, with fewer rounds and only peers within {BRIEF_MARGIN}x of the best",
    )
    parser.add_argument(
        "--keep", action="store_true", help="report the last race's figures for the other cases"
    )
    args = parser.parse_args()
    args.cached |= args.brief
    return args


def main() -> None:
    args = parse_arguments()
    solvers = [PCD, PCD_AVX2, *(PEERS[name] for name in args.peer)]
    if "glmnet" in args.peer:
        solvers.append(GLMNET_DEFAULT)
    earlier = {(result.task, result.problem): result for result in race.read()[0]}
    results = dict(earlier) if args.keep else {}
    with running_workers(solvers, args.environments, args.install) as workers:
        if PCD.name not in workers:
            raise SystemExit("There is no race without pcd: install it first.")
        if PCD_AVX2.name in workers and workers[PCD_AVX2.name].version == workers[PCD.name].version:
            workers.pop(PCD_AVX2.name).close()  # this CPU has nothing better
        versions = {name: worker.version for name, worker in workers.items()}
        for case in arguments.cases(args):
            key = case.task.name, case.problem
            with staged(case.X, case.y) as folder:
                results[key] = run_case(case, folder, workers, args, earlier.get(key))
            speedup = speedup_text(results[key].speedup(PCD.name, PEERS)) or "no peer"
            print(f"{case.task.name} {case.problem}: {speedup}", flush=True)
    race.write(list(results.values()), machine.describe(versions))


if __name__ == "__main__":
    main()
