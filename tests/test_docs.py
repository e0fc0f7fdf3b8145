"""The manual's examples run, and its links lead somewhere.

The README's pictures and printed reports are also compared with what its examples leave.
"""

import json
import os
import re
import shutil
import sys
import textwrap
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pytest
from PIL import Image
from processes import finished

ROOT = Path(__file__).parent.parent
README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
SETTING_UP = re.compile(r"^\s*(make\b|git clone|.*\b(pipx?|uv) .*install\b)", re.MULTILINE)
LINK = re.compile(r"\]\(([^)\s]+)[^)]*\)|(?:src|href)=\"([^\"]+)\"")
ILLUSTRATED = re.compile(r"(docs/images/\w+\.png)[^\n]*\s*(?:```sh\n(.*?)```)?", re.DOTALL)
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
        is_setting_up = page == README and SETTING_UP.search(code)
        if language in ("sh", "python") and not is_setting_up:
            yield language, textwrap.dedent(code)


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


def run_examples(page, tmp_path):
    """What the page's examples print."""
    blocks = list(examples(page))
    if not blocks:
        pytest.skip("the page has no examples")
    shutil.copytree(ROOT / "sample_textures", tmp_path / "sample_textures")
    (tmp_path / "docs").mkdir()
    shutil.copy(ROOT / "docs/pipeline.mk", tmp_path / "docs")
    env = {name: None for name in os.environ if name.startswith("MAKE")}
    env["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    script = f"BLOCKS = {blocks!r}\n{RUNNER}"
    out, _ = finished([sys.executable, "-c", script], cwd=tmp_path, env=env, patience=900)
    return out.decode()


def colours(image):
    if image.mode.startswith("I"):  # Pillow would clip 16 bits, not scale them
        image = Image.fromarray((np.array(image) >> 8).astype(np.uint8))
    return np.array(image.convert("RGB"), float)


def assert_shows(shown, written, name):
    """The same texture, if not the same pixels: a seed's may differ between processors."""
    assert shown.shape == written.shape, name
    if not np.ptp(written, axis=2).any():  # colour on a grey file is a well's mark
        is_marked = np.ptp(shown, axis=2, keepdims=True) > 0
        assert is_marked.mean() < 0.1, name
        shown = np.where(is_marked, written, shown)
    if name.startswith("sample_textures/"):
        assert np.array_equal(shown, written), name
    # A negative can have nearly the histogram of its positive.
    first, second = (image - image.mean(axis=(0, 1)) for image in (shown, written))
    assert np.corrcoef(first.ravel(), second.ravel())[0, 1] > -0.5, name
    # The bounds are wide, because realisations through wells differ much in their share of sand.
    first, second = (np.sort(image.reshape(-1, 3), axis=0) for image in (shown, written))
    assert np.abs(first - second).mean() < 0.6 * written.std(), name
    for axis in 0, 1:
        first, second = (np.abs(np.diff(image, axis=axis)).mean() for image in (shown, written))
        assert second / 2 <= first <= second * 2, name


@pytest.mark.parametrize("page", PAGES[1:], ids=lambda page: page.name)
def test_examples_run(page, tmp_path):
    run_examples(page, tmp_path)


def test_the_README_shows_what_its_examples_write_and_print(tmp_path):
    """`python -m benchmarks.pictures readme` redraws the pictures, and notes what each shows."""
    printed, text = run_examples(README, tmp_path), README.read_text(encoding="utf-8")
    for _, language, code in FENCE.findall(text):
        assert language != "text" or code in printed
    pictures = ILLUSTRATED.findall(text)
    assert pictures
    for path, command in pictures:
        with Image.open(ROOT / path) as sheet:
            assert sheet.info["command"].split() == command.split(), path
            for name, box in json.loads(sheet.info["files"]).items():
                # A command that reads a model is shown with the model's sample.
                assert name.startswith("out/") or name in command or ".json " in command, path
                with Image.open(tmp_path / name) as file:
                    assert_shows(colours(sheet.crop(box)), colours(file), name)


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
