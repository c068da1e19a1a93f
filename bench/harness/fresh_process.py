"""Calls a function in a new interpreter, whose peak memory owes nothing to earlier work."""

import importlib
import json
import subprocess
import sys
from collections.abc import Callable
from typing import Any

from bench.harness.files import ROOT


def in_fresh_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """The arguments and the result travel as JSON."""
    call = json.dumps([function.__module__, function.__name__, arguments])
    return json.loads(subprocess.check_output([sys.executable, "-m", __name__, call], cwd=ROOT))


if __name__ == "__main__":
    module, name, arguments = json.loads(sys.argv[1])
    print(json.dumps(getattr(importlib.import_module(module), name)(*arguments)))
