"""The manual's examples run, and its links lead somewhere."""

import os
import re
import shutil
import sys
import textwrap
from pathlib import Path
from urllib.parse import unquote

import pytest
from processes import finished

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
SETTING_UP = re.compile(r"^\s*(make\b|git clone|.*\b(pipx?|uv) .*install\b)", re.MULTILINE)
LINK = re.compile(r"\]\(([^)\s]+)[^)]*\)|(?:src|href)=\"([^\"]+)\"")
# One process a page, so that a Python block may use the names of those before it.
RUNNER = """
import subprocess
names = {"__name__": "__main__"}
for language, code in BLOCKS:
    if language == "sh":
        subprocess.run(["bash", "-eux", "-o", "pipefail", "-c", code], check=True)
    else:
        exec(code, names)
"""
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def examples(page):
    for _, language, code in FENCE.findall(page.read_text(encoding="utf-8")):
        is_setting_up = page == ROOT / "README.md" and SETTING_UP.search(code)
        if language in ("sh", "python") and not is_setting_up:
            yield language, textwrap.dedent(code)


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


@each_page
def test_examples_run(page, tmp_path):
    blocks = list(examples(page))
    if not blocks:
        pytest.skip("the page has no examples")
    shutil.copytree(ROOT / "sample_textures", tmp_path / "sample_textures")
    (tmp_path / "docs").mkdir()
    shutil.copy(ROOT / "docs/pipeline.mk", tmp_path / "docs")
    env = {name: None for name in os.environ if name.startswith("MAKE")}
    env["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    script = f"BLOCKS = {blocks!r}\n{RUNNER}"
    finished([sys.executable, "-c", script], cwd=tmp_path, env=env, patience=900)


@each_page
def test_links_lead_somewhere(page):
    broken = []
    for link in map("".join, LINK.findall(re.sub(r"`[^`\n]*`", "", prose(page)))):
        if not re.match(r"\w+:", link):
            name, _, anchor = unquote(link).partition("#")
            target = page.parent / name if name else page
            is_placed = not anchor or target.suffix != ".md"
            if not target.exists() or not (is_placed or anchor in anchors(target)):
                broken.append(link)
    assert broken == []
