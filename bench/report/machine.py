"""A record of the hardware and software behind a set of figures."""

import platform
from datetime import date
from pathlib import Path

import numpy as np
import psutil
import scipy
from threadpoolctl import threadpool_info


def describe(versions: dict[str, str]) -> dict[str, str]:
    blas = {
        f"{pool['internal_api']} {pool['version']} ({pool.get('architecture', 'any')})"
        for pool in threadpool_info()
        if pool["user_api"] == "blas"
    }
    memory = psutil.virtual_memory().total / 2**30
    return {
        "Date": date.today().isoformat(),
        "Hardware": f"{_processor()}, {psutil.cpu_count()} cores, {memory:.0f} GiB",
        "System": f"{platform.system()} {platform.machine()}",
        "Python": platform.python_version(),
        "NumPy": np.__version__,
        "SciPy": scipy.__version__,
        "BLAS": ", ".join(sorted(blas)),
        **versions,
    }


def paragraph(description: dict[str, str]) -> str:
    return "; ".join(f"{name}: {value}" for name, value in description.items()) + "."


def _processor() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    models = (line.split(":")[1].strip() for line in lines if line.startswith("model name"))
    return next(models, platform.processor())
