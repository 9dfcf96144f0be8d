"""Every example in the README and the docs runs, and every link leads somewhere."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import rse

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def commands():
    for page in PAGES:
        for i, example in enumerate(examples(page, "python")):
            yield pytest.param(example, [], id=f"{page.stem}-python-{i}")
        lines = re.findall(r"^rse (solve .*)", "\n".join(examples(page, "sh")), re.MULTILINE)
        for i, line in enumerate(lines):
            yield pytest.param("", ["-m", "rse", *shlex.split(line)], id=f"{page.stem}-sh-{i}")


@pytest.mark.parametrize(("script", "arguments"), list(commands()))
def test_each_example_runs_in_a_process_of_its_own(script, arguments, tmp_path):
    (tmp_path / "example.py").write_text(script, encoding="utf-8")
    command = [sys.executable, *(arguments or ["example.py"])]
    subprocess.run(command, check=True, cwd=tmp_path, env=os.environ | {"MPLBACKEND": "agg"})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r'(?:\]\(|src=")(?!http|#)([^)"#]+)', page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_api_page_names_everything_public():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    members = [name for kind in (rse.Modes, rse.Scattering, rse.Sweep) for name in dir(kind)]
    public = [name for name in (*rse.__all__, *members) if not name.startswith("_")]
    assert [name for name in public if not re.search(rf"[`.]{name}\b", page)] == []
