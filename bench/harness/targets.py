"""The speed-ups that pcd aims for."""

from dataclasses import dataclass

from bench.harness.problems import DENSE, FAMILIES, SPARSE, SYNTHETIC
from bench.harness.results import CaseResult, Speedup
from bench.harness.solver_table import GLMNET_DEFAULT, PEERS

# Every good solver is bound by forming X'X here, so a draw is all that the worst case asks.
GRAM_BOUND = tuple(name for name, (n, _, _) in SYNTHETIC.items() if n >= 100_000)


@dataclass(frozen=True)
class Target:
    work: str
    tasks: tuple[str, ...]
    mean: float | None = None
    worst: float | None = None
    problems: tuple[str, ...] = DENSE + SPARSE
    against: str = "the fastest peer"
    peers: tuple[str, ...] = tuple(PEERS)

    def covers(self, task: str, problem: str) -> bool:
        return task in self.tasks and problem in self.problems

    def speedups(self, cases: list[CaseResult], solver: str) -> list[tuple[CaseResult, Speedup]]:
        covered = (case for case in cases if self.covers(case.task, case.problem))
        return [(case, r) for case in covered if (r := case.speedup(solver, self.peers))]

    def floor(self, problem: str) -> float:
        worst = self.worst or 0.0
        return min(worst, 1.0) if problem in GRAM_BOUND else worst


LARS_AND_GLMNET = Target(
    "Dense lasso paths, seven problems",
    ("lasso",),
    mean=5,
    problems=(
        *("leukemia", "riboflavin", "eye_full", "diabetes64", "ames"),
        *("100x5000-rho0.95", "5000x100-rho0.95"),
    ),
    against="the faster of LARS and glmnet",
    peers=("lars", "glmnet"),
)
_DEFAULT = {"against": "glmnet at its default", "peers": (GLMNET_DEFAULT.name,)}
TARGETS = [
    Target("Dense lasso paths", ("lasso",), mean=10, worst=3),
    Target("Dense lasso paths", ("lasso",), mean=5, worst=1, **_DEFAULT),
    LARS_AND_GLMNET,
    Target("Dense elastic net", ("enet0.5", "enet0.1"), mean=5, worst=1.5),
    Target("Sparse lasso paths", ("sparse",), mean=3, worst=1),
    Target("One cold fit", ("cold",), mean=3, worst=1),
    Target("Lasso paths on raw dense data", ("raw",), problems=DENSE),
    Target("Lasso paths on raw sparse data", ("raw",), problems=SPARSE),
    Target("The other families", ("families",), mean=3, worst=1, problems=tuple(FAMILIES)),
    Target("The other families", ("families",), problems=tuple(FAMILIES), **_DEFAULT),
]
