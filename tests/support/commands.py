"""The command line, run in this process or in one of its own."""

import io
import json
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass

from inventory_mip.cli.app import run

PROGRAM = [sys.executable, "-m", "inventory_mip"]
FOUR_FILES = ["plan.csv", "plan.xlsx", "report.html", "result.json"]
ITEMS = "item,rate,lead_time,price\npump,0.5,4,100\nseal,2,3,5\nvalve,0.1,10,400\n"
TARGET = ["--require", "fill_rate >= 95%"]


@dataclass
class Ended:
    status: int
    out: str
    err: str

    @property
    def document(self):
        return strict_json(self.out)


def strict_json(text):
    def refuse(constant):
        raise ValueError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


def command(*arguments):
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    with redirect_stdout(out), redirect_stderr(err):
        status = run([str(argument) for argument in arguments])
    return Ended(status, out.buffer.getvalue().decode(), err.buffer.getvalue().decode())


def process(*arguments, program=PROGRAM, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    ended = subprocess.run([*program, *map(str, arguments)], text=True, timeout=300, **pipes)
    return Ended(ended.returncode, ended.stdout, ended.stderr)


def contents(folder):
    return {path.name: path.read_bytes() for path in sorted(folder.iterdir())}
