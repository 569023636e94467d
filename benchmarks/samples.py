"""Time and peak memory of fitting Gaussians to a CSV file, beside pandas.read_csv and numpy.cov.

Each measurement is a fresh process, imports included. The peer works in doubles and holds the whole table.
"""

from __future__ import annotations

import os
import random
import subprocess
import sys
import tempfile
from pathlib import Path

ROWS = (100_000, 1_000_000)
COLUMNS = 10
SPELLINGS = {"4 decimals": "{:.4f}", "17 digits": "{!r}"}

PEER = """
import sys, numpy, pandas
for _, group in pandas.read_csv(sys.argv[1]).groupby("class"):
    values = group.drop(columns="class").to_numpy()
    values.mean(axis=0), numpy.cov(values.T)
"""


def write_table(path: Path, rows: int, spelling: str) -> None:
    draw = random.Random(0)
    with path.open("w") as file:
        print(*(f"x{j}" for j in range(COLUMNS)), "class", sep=",", file=file)
        for i in range(rows):
            numbers = ",".join(spelling.format(draw.gauss(i % 2, 3)) for _ in range(COLUMNS))
            file.write(f"{numbers},{'ab'[i % 2]}\n")


def measure(*arguments: str | Path) -> tuple[float, float]:
    """CPU seconds, and peak resident MiB."""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    with subprocess.Popen(
        [sys.executable, *arguments], stdout=subprocess.DEVNULL, env=environment
    ) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{arguments} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def main() -> None:
    print("| numbers | rows | file MiB | exact-tv s | pandas s | ratio | exact-tv MiB | pandas MiB | ratio |")
    print("|---|" + "--:|" * 8)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "samples.csv"
        for name, spelling in SPELLINGS.items():
            for rows in ROWS:
                write_table(path, rows, spelling)
                seconds, memory = measure("-m", "exact_tv", "samples", path, "--by", "class")
                peer_seconds, peer_memory = measure("-c", PEER, path)
                print(
                    f"| {name} | {rows:,} | {path.stat().st_size / 2**20:.0f} "
                    f"| {seconds:.2f} | {peer_seconds:.2f} | {seconds / peer_seconds:.1f} "
                    f"| {memory:.0f} | {peer_memory:.0f} | {memory / peer_memory:.2f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
