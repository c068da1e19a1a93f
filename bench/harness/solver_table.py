"""The solvers that are compared, and the settings that each is tried with."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from scipy import sparse

from bench.harness.tasks import Case

WARM_START_STEPS = 10
GLMNET_COVARIANCE_MOST_COLUMNS = 5000  # that type reserves a p x p matrix
GLMNET_NAIVE_FROM_COLUMNS = 500  # where glmnet's own default changes type


@dataclass(frozen=True)
class Setting:
    method: str
    # Lambdas solved on the way down to a cold fit's, as glmnet's manual advises.
    warm_start_steps: int = 0

    def __str__(self) -> str:
        steps = self.warm_start_steps
        return self.method + (f", after {steps} lambdas" if steps else "")


@dataclass(frozen=True, eq=False)
class Solver:
    name: str
    adaptor: str  # in `solvers/`
    settings: Callable[[Case], list[Setting]]
    loosest: float | None = None  # calibration starts at a tolerance of 10 ** -loosest
    order: int = 1  # the excess objective falls roughly as this power of the tolerance
    package: str | None = None  # for pip
    isolated: bool = False  # in a virtual environment of its own: adelie needs NumPy 1
    environment: dict[str, str] = field(default_factory=dict)


def _is_tall(case: Case) -> bool:
    return not sparse.issparse(case.X) and case.X.shape[0] > case.X.shape[1]


def _with_warm_starts(case: Case, methods: list[str]) -> list[Setting]:
    choices = (0, WARM_START_STEPS) if case.task.cold else (0,)
    return [Setting(method, steps) for method in methods for steps in choices]


def _methods(case: Case) -> list[str]:
    if not _is_tall(case) or case.task.families:
        return ["naive"]
    # A whole path always repays the Gram matrix; one fit may not.
    return ["gram", "naive"] if case.task.cold else ["gram"]


def _glmnet(case: Case) -> list[Setting]:
    methods = [method.replace("gram", "covariance") for method in _methods(case)]
    is_narrow = case.X.shape[1] <= GLMNET_COVARIANCE_MOST_COLUMNS
    if is_narrow and not (_is_tall(case) or case.task.families):
        methods.append("covariance")
    return _with_warm_starts(case, methods)


def _glmnet_default(case: Case) -> list[Setting]:
    if case.task.cold or case.task.l1_ratio < 1:
        return []  # it is there to compare lasso paths with
    is_naive = case.task.families or case.X.shape[1] >= GLMNET_NAIVE_FROM_COLUMNS
    return [Setting("naive" if is_naive else "covariance")]


def _lars(case: Case) -> list[Setting]:
    applies = case.task.l1_ratio == 1 and not (sparse.issparse(case.X) or case.task.families)
    return [Setting(_methods(case)[0])] if applies else []


def _sklearn(case: Case) -> list[Setting]:
    if case.task.families:
        return []
    return [Setting(method + order) for method in _methods(case) for order in ("", " random")]


def _adelie(case: Case) -> list[Setting]:
    return _with_warm_starts(case, _methods(case))


def _skglm(case: Case) -> list[Setting]:
    if case.task.families:
        return [] if case.family == "multinomial" else [Setting("newton")]
    return [Setting(method) for method in _methods(case)]


def _celer(case: Case) -> list[Setting]:
    return [] if case.task.families else _default_only(case)


def _glum(case: Case) -> list[Setting]:
    """Only on tables, since it forms a dense Hessian."""
    if case.family in ("cox", "multinomial"):
        return []
    return [Setting("frame")] if case.categories else [Setting("dense")] * _is_tall(case)


def _liblinear(case: Case) -> list[Setting]:
    is_text = sparse.issparse(case.X) and not case.categories
    applies = is_text and case.family == "binomial" and case.task.l1_ratio == 1
    return _default_only(case) if applies else []


def _default_only(case: Case) -> list[Setting]:
    return [Setting("default")]


PCD = Solver("pcd", "pcd", _default_only)
PCD_AVX2 = Solver("pcd-v3", "pcd", _default_only, environment={"PCD_ISA": "v3"})
GLMNET_DEFAULT = Solver("glmnet-default", "glmnet", _glmnet_default)
# The likeliest winners come first, since the best time so far cuts off the others.
PEERS = {
    peer.name: peer
    for peer in [
        Solver("lars", "lars", _lars, package="scikit-learn"),
        Solver("glmnet", "glmnet", _glmnet, loosest=5),
        Solver("adelie", "adelie", _adelie, loosest=5, package="adelie", isolated=True),
        Solver("sklearn", "sklearn", _sklearn, loosest=2, order=2, package="scikit-learn"),
        Solver("celer", "celer", _celer, loosest=2, order=2, package="celer"),
        Solver("skglm", "skglm", _skglm, loosest=1, order=2, package="skglm"),
    ]
}
EVERYDAY_PEERS = {
    peer.name: peer
    for peer in [
        PEERS["glmnet"],
        replace(PEERS["adelie"], loosest=3),  # on a tall GLM, 1e-5 can be tighter than it needs
        Solver("glum", "glum", _glum, loosest=2, order=2, package="glum", isolated=True),
        Solver(
            "liblinear",
            "liblinear",
            _liblinear,
            loosest=1,
            order=2,
            package="liblinear-official",
            isolated=True,
        ),
    ]
}
