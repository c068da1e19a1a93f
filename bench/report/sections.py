"""Publishing a command whose sections each make one table, and explain it in their docstring."""

from collections.abc import Callable, Iterable
from typing import Any

from bench.report import machine
from bench.report.text import publish, table

Section = Callable[[Any], Iterable[dict[str, Any]]]


def publish_sections(
    command: str, sections: list[Section], argument: Any, versions: dict[str, str]
) -> None:
    description = machine.describe(versions)
    for section in sections:
        rows = [{key: str(value) for key, value in row.items()} for row in section(argument)]
        paragraphs = [section.__doc__, table(rows), machine.paragraph(description)]
        publish(f"{command}/{section.__name__}", paragraphs, {"machine": description, "rows": rows})
