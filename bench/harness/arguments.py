"""The command-line choice of tasks, problems and peers, and the cases that it selects."""

import argparse
from collections.abc import Iterator
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from bench.harness import problems
from bench.harness.launch import ADELIE_PYTHON
from bench.harness.solver_table import PEERS
from bench.harness.tasks import TASKS, Case

CAP_SECONDS = 15.0
QUICK_CAP_SECONDS = 1.0


def parser(description: str) -> argparse.ArgumentParser:
    return argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )


def add_data(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--data", type=Path, required=True, metavar="DIR", help="the data sets")


def add_smoke(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--smoke", action="store_true", help="only check that it runs, on tiny generated data"
    )


def add_sections(parser: argparse.ArgumentParser, sections: dict[str, Any]) -> None:
    parser.epilog = "\n".join(f"  {name:10}{each.__doc__}" for name, each in sections.items())
    parser.add_argument(
        "--section", nargs="+", choices=sections, default=list(sections), help="default: all"
    )


def add_cases(parser: argparse.ArgumentParser) -> None:
    add_data(parser)
    add = parser.add_argument
    add("--task", nargs="+", choices=TASKS, default=list(TASKS), help="default: all")
    names = ", ".join(problems.ALL)
    add("--problem", nargs="+", default=["*"], metavar="GLOB", help=f"default: all of {names}")
    add("--quick", action="store_true", help="leave out the large problems, and hurry")


def add_peers(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--peer", nargs="+", choices=PEERS, default=list(PEERS), help="default: all")
    add("--install", action="store_true", help="pip-install missing peers instead of skipping them")
    add(
        "--adelie-python",
        type=lambda text: Path(text).absolute(),
        default=ADELIE_PYTHON,
        metavar="FILE",
        help="an interpreter that has adelie (default: the one that --install makes)",
    )
    add(
        "--cap",
        type=float,
        metavar="SECONDS",
        help=f"for one call (default: {CAP_SECONDS:g}, or {QUICK_CAP_SECONDS:g} with --quick)",
    )


def cap(args: argparse.Namespace) -> float:
    return args.cap or (QUICK_CAP_SECONDS if args.quick else CAP_SECONDS)


def cases(args: argparse.Namespace) -> Iterator[Case]:
    """Each selected case, small ones first."""
    names = [
        name
        for name in sorted(problems.ALL, key=problems.LARGE.__contains__)
        if any(fnmatch(name, pattern) for pattern in args.problem)
        and not (args.quick and name in problems.LARGE)
        and any(name in TASKS[task].problems for task in args.task)
    ]
    if not names:
        raise SystemExit("No problem matches these choices: see --help.")
    for name in names:
        try:
            problem = problems.load(name, args.data)
        except FileNotFoundError as error:
            print(f"Skipping {name}: there is no {error.filename}.", flush=True)
            continue
        for task in (TASKS[task] for task in args.task if name in TASKS[task].problems):
            yield Case.of(task, problem)
