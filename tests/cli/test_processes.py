"""Runs that end well, each in a process of its own."""

import os
import pty
import re
import resource
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.commands import FOUR_FILES, PROGRAM, TARGET, command, contents, process, strict_json

import inventory_mip as im

CHECKOUT = Path(__file__).parents[2]
SOLVE = ["solve", "items.csv", *TARGET, "-o", "out"]


def script(text):
    Path("script.py").write_text(text)
    return [sys.executable, "script.py"]


def hard_knapsack():
    """Plans are easy to find here, and proving the best would take hours."""
    weights = np.random.default_rng(0).integers(0, 1000, (1500, 10))
    options = pd.DataFrame(weights).add_prefix("use").assign(value=weights.sum(axis=1))
    choice, option = np.divmod(np.arange(1500), 10)
    options = options.assign(choice=choice.astype(str), option=option.astype(str))
    options["value"] += np.random.default_rng(1).random(1500) * 1000
    limits = [f"use{k} <= 70000" for k in range(10)]
    instance = im.Instance.from_frames(
        options=options, model="table", maximize="value", constraints=limits
    )
    im.write_instance(instance, "hard")
    return "hard"


def test_ctrl_c_gives_the_best_plan_so_far_and_leaves_no_process(desk):
    screen, keyboard = pty.openpty()
    run = subprocess.Popen(
        [*PROGRAM, "solve", hard_knapsack(), "--gap=0", "--time-limit=120", "--json", "-o", "out"],
        stdout=subprocess.PIPE,
        stderr=keyboard,
        env=os.environ | {"TERM": "xterm"},
        start_new_session=True,
    )
    os.close(keyboard)
    try:
        shown = b""
        while not re.search(rb"\r +\d+ s +plan [\d,]+ +bound [\d,]+ +gap [\d.]+%", shown):
            shown += os.read(screen, 4096)
        os.killpg(run.pid, signal.SIGINT)  # as a terminal does
        document = strict_json(run.communicate(timeout=60)[0])
    finally:
        run.kill()
        os.close(screen)
    assert run.returncode == 0
    assert (document["status"], document["interrupted"]) == ("feasible", True)
    assert all(check["satisfied"] for check in document["constraints"])
    assert list(contents(desk / "out")) == FOUR_FILES
    with pytest.raises(ProcessLookupError):
        os.killpg(run.pid, 0)


def test_ctrl_c_while_reading_ends_without_a_traceback(desk):
    program = script(
        "import signal\nfrom inventory_mip import cli\n"
        "from inventory_mip.files import read_instance\n"
        "read_instance.read_in = lambda *_, **__: signal.raise_signal(signal.SIGINT)\n"
        "cli.main()"
    )
    ended = process(*SOLVE, program=program)
    assert (ended.status, ended.out) == (130, "")
    assert "Interrupted" in ended.err and "Traceback" not in ended.err
    assert not (desk / "out").exists()


def test_one_ctrl_c_while_writing_loses_nothing_even_if_it_arrives_twice(desk, monkeypatch):
    def interrupted_page(*_):
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)
        return "the page"

    monkeypatch.setattr("inventory_mip.report.html.page.page", interrupted_page)
    monkeypatch.setattr("inventory_mip.cli.session._ECHO_SECONDS", 60)
    ended = command(*SOLVE)
    assert ended.status == 0 and "Stopping" in ended.err
    assert list(contents(desk / "out")) == FOUR_FILES


def test_a_run_killed_while_writing_leaves_earlier_output_whole(desk):
    command("solve", "items.csv", "-o", "out")
    before = contents(desk / "out")
    program = script(
        "import os\nfrom inventory_mip import cli\nfrom inventory_mip.report.html import page\n"
        "page.page = lambda *_: os.kill(os.getpid(), 9)\ncli.main()"
    )
    assert process(*SOLVE, program=program).status == -9
    assert before.items() <= contents(desk / "out").items()


def test_a_full_disk_leaves_earlier_output_whole_and_the_answer_is_still_printed(desk):
    command(*SOLVE)
    command("solve", "items.csv", "-o", "out")
    before = contents(desk / "out")
    ended = process(
        *SOLVE, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (3000,) * 2)
    )
    assert ended.status == 2 and "cannot write" in ended.err and "Traceback" not in ended.err
    assert "optimal" in ended.out
    assert contents(desk / "out") == before


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize("argument", ["example", "--version"])
def test_a_full_disk_under_standard_output(argument):
    with Path("/dev/full").open("w") as full:
        ended = process(argument, stdout=full)
    assert ended.status == 2 and "No space" in ended.err
    assert len(ended.err.splitlines()) == 1


def test_a_closed_pipe_is_no_error_and_the_files_are_written(desk):
    reader, writer = os.pipe()
    os.close(reader)
    ended = process(*SOLVE, "--json", stdout=writer)
    os.close(writer)
    assert ended.status == 0 and "Error" not in ended.err
    assert list(contents(desk / "out")) == FOUR_FILES


def test_two_scripts_without_a_main_guard_at_once_write_the_same_folder(desk):
    program = script(
        "import logging\nimport inventory_mip as im\n"
        "result = im.solve(im.read('items.csv').with_goal(require='fill_rate >= 95%'))\n"
        "result.write('out')\nprint(result.objective, logging.root.handlers)"
    )
    runs = [subprocess.Popen(program, stdout=subprocess.PIPE, text=True) for _ in range(2)]
    printed = [run.communicate(timeout=300)[0] for run in runs]
    objective = strict_json((desk / "out/result.json").read_text())["objective"]
    assert printed == [f"{objective} []\n"] * 2
    assert list(contents(desk / "out")) == FOUR_FILES


def test_a_read_only_install_says_that_it_compiles_and_solves(desk):
    program = PROGRAM
    if os.geteuid() == 0:  # Permissions bind root only once it gives up the right to pass them.
        if not shutil.which("setpriv"):
            pytest.skip("needs setpriv when run as root")
        program = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-all", *PROGRAM]
    site = desk / "site"
    for source in ("inventory_mip", "heuristics", "instances"):
        target = site / "inventory_mip" / source.removeprefix("inventory_mip")
        shutil.copytree(CHECKOUT / source, target, ignore=shutil.ignore_patterns("__pycache__"))
    before = sorted(site.rglob("*"))
    environment = {
        k: v for k, v in os.environ.items() if not k.endswith(("CACHE_DIR", "CACHE_HOME"))
    }
    subprocess.run(["chmod", "-R", "a-w", site], check=True)
    try:
        environment |= {"HOME": str(site), "PYTHONPATH": str(site)}
        ended = process(*SOLVE, "--json", program=program, env=environment)
    finally:
        subprocess.run(["chmod", "-R", "u+w", site], check=True)
    assert ended.document["status"] == "optimal"
    assert ended.err.count("Compiling") == 1
    assert sorted(site.rglob("*")) == before


def test_help_loads_no_heavy_library():
    ended = process("solve", "--help", program=[sys.executable, "-X", "importtime", *PROGRAM[1:]])
    loaded = {line.rpartition("|")[2].strip() for line in ended.err.splitlines()}
    assert "--require" in ended.out and "typer" in loaded
    assert not loaded & {"numpy", "pandas", "numba", "scipy", "pyomo", "jinja2"}
