"""Find each peer's loosest tolerance that reaches the common accuracy, and a rough time for it.

Trials are cached in bench/out/calibration by task, problem, peer and version, so this resumes
after an interruption or with a higher --cap. The race calibrates whatever it finds missing; doing
it beforehand, which needs only one core and no quiet machine, keeps the race short.
"""

from pathlib import Path

from bench import selection
from bench.entrants import PCD, PEERS
from bench.exchange import staged
from bench.ledger import Ledger
from bench.results import outcome
from bench.roster import started
from bench.search import Search
from bench.targets import CLASSIC
from bench.tasks import Case
from bench.timing import ONCE, Effort
from bench.worker import Trial, Worker

FIRST_CAP_SECONDS = 2.0


def searches(case: Case, ledger: Ledger, workers: dict[str, Worker]) -> list[Search]:
    """One among all peers and then, where it has a target, one among LARS and glmnet."""
    fields = [tuple(PEERS)]
    if CLASSIC.covers(case.task.name, case.problem):
        fields.append(CLASSIC.rivals)
    return [Search(case, ledger, [workers[n] for n in names if n in workers]) for names in fields]


def calibrate(fields: list[Search], folder: Path, cap: float) -> None:
    # A low cap first, so that one slow peer cannot run long before a quick one has set the pace.
    for limit in min(FIRST_CAP_SECONDS, cap), cap:
        for search in fields:
            search.finish(folder, limit)


def run_pcd(
    worker: Worker, case: Case, folder: Path, ledger: Ledger, effort: Effort, cap: float
) -> Trial:
    """Its objectives spare a peer the run at a tighter tolerance that would confirm its own."""
    trial = worker.run(case, folder, *PCD.settings(case), None, effort, cap)
    ledger.record(PCD.name, trial)
    return trial


def main() -> None:
    parser = selection.parser(__doc__)
    selection.add_cases(parser)
    selection.add_peers(parser)
    args = parser.parse_args()
    cap = selection.cap(args)
    entrants = [PCD, *(PEERS[name] for name in args.peer)]
    with started(entrants, args.adelie_python, args.install) as workers:
        for case in selection.cases(args):
            ledger = Ledger(case)
            fields = searches(case, ledger, workers)
            with staged(case.X, case.y) as folder:
                if PCD.name in workers and not any(
                    map(ledger.reaches_best, ledger.trials(PCD.name))
                ):
                    run_pcd(workers[PCD.name], case, folder, ledger, ONCE, cap)
                calibrate(fields, folder, cap)
            outcomes = (
                f"{s.name} {outcome(s.verdict, s.trial.seconds)}" for s in fields[0].standings()
            )
            print(f"{case.task.name} {case.problem}:", ", ".join(outcomes), flush=True)


if __name__ == "__main__":
    main()
