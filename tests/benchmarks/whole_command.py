"""What a user waits for: `run north-coast` with its files, against the same run held in memory.

python tests/benchmarks/whole_command.py

Each is a whole process. The first starts with an empty cache, as on a new machine.
"""

import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

ROUNDS = 3
IN_MEMORY = ("-c", "import spatialfish; spatialfish.run('north-coast').summary")
# The command's answer rests on a longer run too, which is made only when it is asked for.
WITH_ANSWER = ("-c", "import spatialfish; spatialfish.run('north-coast')._repr_html_()")
COMMAND = ("-m", "spatialfish", "run", "north-coast", "--out", "results", "--overwrite")


def seconds(arguments, folder):
    environment = os.environ | {"SPATIALFISH_CACHE": f"{folder}/cache"}
    started = time.perf_counter()
    subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, check=True, capture_output=True
    )
    return time.perf_counter() - started


def main():
    with TemporaryDirectory() as folder:
        first = seconds(COMMAND, folder)
        jobs = IN_MEMORY, WITH_ANSWER, COMMAND
        rounds = [[seconds(job, folder) for job in jobs] for _ in range(ROUNDS)]
        size = sum(each.stat().st_size for each in Path(folder, "results").rglob("*.*"))
    memory, answered, command = map(median, zip(*rounds, strict=True))
    print(f"the command: {command:.1f} s and {size / 1e6:.1f} MB; {first:.1f} s the first time")
    print(f"{command / memory:.2f} x the run in memory ({memory:.1f} s)")
    print(f"{command / answered:.2f} x that run with its answer ({answered:.1f} s)")


if __name__ == "__main__":
    main()
