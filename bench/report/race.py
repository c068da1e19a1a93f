"""The race's tables and saved figures."""

import json
from dataclasses import asdict

from bench.harness.files import OUT
from bench.harness.results import CaseResult, Result
from bench.harness.solver_table import GLMNET_DEFAULT, PCD, PCD_AVX2, PEERS
from bench.harness.tasks import TASKS
from bench.report import machine, race_chart
from bench.report.summary import summary
from bench.report.text import NOT_TIMED, outcome, publish, speedup_text, table

KEY = (
    "† From an earlier run or calibration. `> t`: had not reached the accuracy in that time, "
    "and was cut off. `wrong`: ended without reaching it. In brackets: the largest relative excess "
    "over the best known objective. `pcd-v3` is pcd with AVX2 only. At 100000x200, the target for "
    "the worst case is 1x. An empty cell: the peer does not apply, or has not been calibrated."
)


def write(cases: list[CaseResult], description: dict[str, str]) -> None:
    paragraphs = ["# pcd against its peers", table(summary(cases)), KEY]
    for task in TASKS.values():
        if rows := [_row(case) for case in cases if case.task == task.name]:
            paragraphs += [f"## {task.title}", table(rows)]
    paragraphs.append(machine.paragraph(description))
    publish("race", paragraphs, {"machine": description, "cases": list(map(asdict, cases))})
    race_chart.draw(cases, OUT / "race.png")


def _row(case: CaseResult) -> dict[str, object]:
    fastest = case.fastest(PEERS)
    passed = fastest and case.results[fastest].status == "passed"
    row = {
        "Problem": case.problem,
        "Speed-up": speedup_text(case.speedup(PCD.name, PEERS)),
        "Fastest peer": f"{fastest} ({case.results[fastest].setting})" if passed else "none passed",
    }
    names = (PCD.name, PCD_AVX2.name, *PEERS, GLMNET_DEFAULT.name)
    return row | {name: _cell(name, case.results[name]) for name in names if name in case.results}


def _cell(name: str, result: Result) -> str:
    text = outcome(result.status, result.seconds)
    if result.error is not None and (result.status == "wrong" or name == GLMNET_DEFAULT.name):
        text += f" ({result.error:.0e})"
    return text if result.timed else text + NOT_TIMED


def read() -> tuple[list[CaseResult], dict[str, str]]:
    """What was last written, if anything."""
    if not (OUT / "race.json").exists():
        return [], {}
    saved = json.loads((OUT / "race.json").read_text())
    cases = [
        CaseResult(
            case["task"], case["problem"], {k: Result(**v) for k, v in case["results"].items()}
        )
        for case in saved.get("cases", [])
    ]
    return cases, saved["machine"]
