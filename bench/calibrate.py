"""Find each peer's loosest tolerance that reaches the common accuracy, and a rough time for it.

Trials are cached in bench/out/calibration by task, problem, peer and version, so this resumes
after an interruption or with a higher --cap. The race calibrates whatever it finds missing; doing
it beforehand, which needs only one core and no quiet machine, keeps the race short.
"""

from bench.harness import arguments
from bench.harness.exchange import staged
from bench.harness.launch import running_workers
from bench.harness.solver_table import PCD, PEERS
from bench.harness.timing import ONCE
from bench.harness.tolerance_cache import ToleranceCache
from bench.harness.tolerance_search import finish_all, run_pcd, searches_for
from bench.report.text import outcome


def main() -> None:
    parser = arguments.parser(__doc__)
    arguments.add_cases(parser)
    arguments.add_peers(parser, PEERS)
    arguments.add_cap(parser)
    args = parser.parse_args()
    cap = arguments.cap(args)
    solvers = [PCD, *(PEERS[name] for name in args.peer)]
    with running_workers(solvers, args.environments, args.install) as workers:
        for case in arguments.cases(args):
            cache = ToleranceCache(case)
            searches = searches_for(case, cache, workers)
            has_pcd = any(map(cache.is_accurate, cache.trials(PCD.name)))
            with staged(case.X, case.y) as folder:
                if PCD.name in workers and not has_pcd:
                    run_pcd(workers[PCD.name], case, folder, cache, ONCE, cap)
                finish_all(searches, folder, cap)
            outcomes = (
                f"{s.name} {outcome(s.status, s.trial.seconds)}" for s in searches[0].ranking()
            )
            print(f"{case.task.name} {case.problem}:", ", ".join(outcomes), flush=True)


if __name__ == "__main__":
    main()
