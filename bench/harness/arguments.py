"""The command-line choice of tasks, problems and peers, and the cases that it selects."""

import argparse
from collections.abc import Collection, Iterable, Iterator
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from bench.harness import problems
from bench.harness.files import OUT
from bench.harness.jobs import KINDS, SMOKE_SHRINK, Data, Job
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


def add_jobs(parser: argparse.ArgumentParser) -> None:
    add_data(parser)
    add_smoke(parser)
    parser.add_argument("--job", nargs="+", default=["*"], metavar="GLOB", help="default: all")
    parser.add_argument("--seed", type=int, default=0, help="of the generated data")


def add_peers(parser: argparse.ArgumentParser, names: Collection[str]) -> None:
    add = parser.add_argument
    add("--peer", nargs="+", choices=names, default=list(names), help="default: all")
    add("--install", action="store_true", help="pip-install missing peers instead of skipping them")
    add(
        "--environments",
        type=lambda text: Path(text).absolute(),
        default=OUT,
        metavar="DIR",
        help="holds a virtual environment named after each peer that has one (default: bench/out)",
    )


def add_cap(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--cap",
        type=float,
        metavar="SECONDS",
        help=f"for one call (default: {CAP_SECONDS:g}, or {QUICK_CAP_SECONDS:g} with --quick)",
    )


def cap(args: argparse.Namespace) -> float:
    return args.cap or (QUICK_CAP_SECONDS if args.quick else CAP_SECONDS)


def jobs(args: argparse.Namespace, kinds: Iterable[str] = KINDS) -> Iterator[tuple[str, Job]]:
    """Each selected job of these kinds, after its kind."""
    for kind in kinds:
        for job in KINDS[kind]:
            if any(fnmatch(job.name, pattern) for pattern in args.job):
                yield kind, job


def load(args: argparse.Namespace, job: Job) -> Data:
    return job.load(args.data, args.seed, SMOKE_SHRINK if args.smoke else 1)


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
