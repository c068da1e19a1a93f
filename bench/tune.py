"""Time pcd alone, in this process, against the cached times of its peers.

This is for tuning and profiling: it starts no peer, writes nothing, and obeys PCD_ISA.
"""

from bench.harness import arguments
from bench.harness.results import CaseResult
from bench.harness.solver_table import PCD, PEERS
from bench.harness.tasks import Case
from bench.harness.timing import Effort, best_time
from bench.harness.tolerance_cache import ToleranceCache
from bench.harness.worker import Trial
from bench.report.summary import summary
from bench.report.text import NOT_TIMED, duration, outcome, speedup_text, table
from bench.solvers import pcd
from bench.solvers.interface import Request

MOST_REPEATS = 10**6  # so that the budget alone ends them


def run_case(case: Case, effort: Effort) -> CaseResult:
    request = Request(case.family, "default", None, case.task.l1_ratio, case.task.raw, case.lambdas)
    seconds, collect = best_time(lambda: pcd.solve(case.X, case.y, request), effort)
    solutions = collect()
    objectives = case.objectives(solutions.coef, solutions.intercept).tolist()
    cache = ToleranceCache(case)
    ours = cache.result(Trial(None, seconds, objectives, counts=solutions.counts))
    peers = {name: result for name in PEERS if (result := cache.cached_result(name))}
    return CaseResult(case.task.name, case.problem, {PCD.name: ours, **peers})


def _line(case: CaseResult) -> str:
    ours, peer = case.results[PCD.name], "not calibrated"
    if name := case.fastest(PEERS):
        peer = f"{name} {outcome(case.results[name].status, case.results[name].seconds)}"
    ratio = speedup_text(case.speedup(PCD.name, PEERS)).removesuffix(NOT_TIMED)
    counts = " ".join(f"{name}={count}" for name, count in ours.counts.items())
    return (
        f"{case.task:8}{case.problem:19}{duration(ours.seconds):>8} "
        f"{ratio if ours.status == 'passed' else 'WRONG':>8}  {peer:17}"
        f"error={ours.error:.0e} {counts}"
    )


def main() -> None:
    parser = arguments.parser(__doc__)
    arguments.add_cases(parser)
    parser.add_argument(
        "--budget", type=float, default=0.05, metavar="SECONDS", help="of repeats for each case"
    )
    args = parser.parse_args()
    print(f"pcd {pcd.VERSION}")
    results = []
    for case in arguments.cases(args):
        results.append(run_case(case, Effort(MOST_REPEATS, args.budget)))
        print(_line(results[-1]), flush=True)
    if rows := summary(results):
        print("\n" + table(rows))


if __name__ == "__main__":
    main()
