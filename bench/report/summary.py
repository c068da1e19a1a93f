"""How a race measures up to the targets."""

from bench.harness.results import CaseResult, Speedup, geometric_mean
from bench.harness.solver_table import PCD, PCD_AVX2
from bench.harness.targets import TARGETS, Target
from bench.report.text import speedup_text

Speedups = list[tuple[CaseResult, Speedup]]


def summary(cases: list[CaseResult]) -> list[dict[str, object]]:
    """A row for each target that the cases bear on."""
    rows = []
    for target in TARGETS:
        if not (speedups := target.speedups(cases, PCD.name)):
            continue
        mean = geometric_mean([speedup for _, speedup in speedups])
        row = {
            "Work": target.work,
            "Against": target.against,
            "Cases": len(speedups),
            "Geometric mean": speedup_text(mean),
            "Worst case": _worst(target, speedups),
        }
        misses = ["the mean"] if mean.value < (target.mean or 0) else []
        misses += _below_floor(target, speedups)
        if avx2 := target.speedups(cases, PCD_AVX2.name):
            row["Worst with AVX2"] = _worst(target, avx2)
            misses += [f"{m} with AVX2" for m in _below_floor(target, avx2) if m not in misses]
        aims = [f"{aim:g}x" for aim in (target.mean, target.worst) if aim]
        rows.append(row | {"Target": ", ".join(aims), "Missed": ", ".join(misses)})
    return rows


def _label(target: Target, case: CaseResult) -> str:
    return f"{case.problem} {case.task}" if len(target.tasks) > 1 else case.problem


def _worst(target: Target, speedups: Speedups) -> str:
    case, speedup = min(speedups, key=lambda pair: pair[1].value)
    return f"{speedup_text(speedup)} ({_label(target, case)})"


def _below_floor(target: Target, speedups: Speedups) -> list[str]:
    return [_label(target, c) for c, speedup in speedups if speedup.value < target.floor(c.problem)]
