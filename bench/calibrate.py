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
from bench.search import Search, Standing
from bench.targets import CLASSIC
from bench.tasks import Case
from bench.timing import ONCE, Effort
from bench.worker import Trial, Worker

FIRST_CAP_SECONDS = 2.0


def calibrate(
    case: Case, folder: Path, ledger: Ledger, workers: dict[str, Worker], cap: float
) -> list[list[Standing]]:
    """The standings among all peers and then, where it has a target, among LARS and glmnet."""
    fields = [tuple(PEERS)]
    if CLASSIC.covers(case.task.name, case.problem):
        fields.append(CLASSIC.rivals)
    teams = [[workers[name] for name in names if name in workers] for names in fields]
    # A low cap first, so that one slow peer cannot run long before a quick one has set the pace.
    for limit in min(FIRST_CAP_SECONDS, cap), cap:
        searches = [Search(case, ledger, team, limit) for team in teams]
        for search in searches:
            search.finish(folder)
    return [search.standings() for search in searches]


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
            with staged(case.X, case.y) as folder:
                if PCD.name in workers and not any(
                    map(ledger.reaches_best, ledger.trials(PCD.name))
                ):
                    run_pcd(workers[PCD.name], case, folder, ledger, ONCE, cap)
                standings = calibrate(case, folder, ledger, workers, cap)[0]
            outcomes = (f"{s.name} {outcome(s.verdict, s.trial.seconds)}" for s in standings)
            print(f"{case.task.name} {case.problem}:", ", ".join(outcomes), flush=True)


if __name__ == "__main__":
    main()
