"""Make the race's tables and chart again from its saved figures."""

from bench.harness import arguments
from bench.report import race


def main() -> None:
    arguments.parser(__doc__).parse_args()
    cases, description = race.read()
    if not cases:
        raise SystemExit("There are no saved figures: run bench.race first.")
    race.write(cases, description)


if __name__ == "__main__":
    main()
