"""The README, the manual and the examples run as they are printed.

Each page runs from top to bottom in an empty folder that has a copy of `scenes/`:

- `python` blocks share one namespace;
- of `sh` blocks, the `irs-scene` commands run, except `view` and those with `--scheduler`;
- `yaml` blocks that have a `frequency` are loaded as scenes;
- a block whose first line is a comment with a file's name alone, like `# lab.yaml`, is first saved under that name.
"""

import re
import runpy
import shlex
import shutil
import sys
import textwrap
from contextlib import nullcontext, redirect_stdout
from pathlib import Path
from urllib.parse import unquote

import pytest

import irs_scene as irs
from irs_scene.channel.rays import patches
from irs_scene.cli import app

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLES = sorted((ROOT / "examples").glob("*.py"))
FENCE = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```", re.MULTILINE | re.DOTALL)


def blocks(page):
    """Each fenced block's line, language and text."""
    text = page.read_text(encoding="utf-8")
    for match in FENCE.finditer(text):
        yield text.count("\n", 0, match.start(3)) + 1, match[2], textwrap.dedent(match[3])


def commands(script):
    """The arguments of each irs-scene command in a shell script, and the file that its output goes to."""
    for line in script.replace("\\\n", " ").splitlines():
        lexer = shlex.shlex(line, posix=True, punctuation_chars=";&|")
        lexer.whitespace_split = True
        words = []
        for word in [*lexer, ";"] if "irs-scene" in line else []:
            if word not in (";", "&&", "|", "&"):
                words.append(word)
                continue
            while words and re.fullmatch(r"[A-Z_]+=.*", words[0]):
                words.pop(0)
            if words and Path(words[0]).name == "irs-scene":
                yield (words[1:-2], words[-1]) if words[-2:-1] == [">"] else (words[1:], None)
            words = []


def run_command(arguments, output):
    if arguments[:1] == ["view"] or any(word.startswith("--scheduler") for word in arguments):
        return
    with (
        open(output, "w", encoding="utf-8") if output else nullcontext(sys.stdout) as stream,
        redirect_stdout(stream),
    ):
        assert not app(arguments, standalone_mode=False), f"irs-scene {shlex.join(arguments)} failed"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working folder, in which no window opens. Walls scatter from coarse patches, which saves time."""
    import pyvista

    shutil.copytree(ROOT / "scenes", tmp_path / "scenes")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(pyvista, "OFF_SCREEN", True)
    monkeypatch.setattr(patches, "CELL", 0.3)
    monkeypatch.setenv("MPLBACKEND", "agg")
    yield tmp_path
    pyvista.close_all()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page_runs(page, folder):
    names = {"__name__": "__main__"}
    for line, language, text in blocks(page):
        print(f"--- {page.name}:{line}")
        named = re.match(r"# ([\w-]+\.(?:yaml|py|csv|obj))\n", text)
        path = folder / (named[1] if named else "block.yaml")
        is_scene = language == "yaml" and re.search(r"^frequency:", text, re.MULTILINE)
        if named or is_scene:
            path.write_text(text, encoding="utf-8")
        if is_scene:
            assert irs.load(path).frequency > 0
        elif language == "python":
            exec(compile("\n" * (line - 1) + text, str(page), "exec"), names)
        elif language == "sh":
            for arguments, output in commands(text):
                run_command(arguments, output)


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_example_runs_and_shows_something(example, folder, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [str(example)])
    runpy.run_path(str(example), run_name="__main__")
    assert capsys.readouterr().out or [path for path in folder.iterdir() if path.name != "scenes"]


def anchors(page):
    titles = re.findall(r"^#+ +(.*)", FENCE.sub("", page.read_text(encoding="utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_relative_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", page.read_text(encoding="utf-8")))
    broken = []
    for link in re.findall(r"\]\(([^)\s]+)", prose) + re.findall(r'(?:src|href)="([^"]+)"', prose):
        name, _, anchor = unquote(link).partition("#")
        target = page.parent / name if name else page
        if not re.match(r"[a-z]+:", link) and not (
            target.exists() and (not anchor or target.suffix != ".md" or anchor in anchors(target))
        ):
            broken.append(link)
    assert not broken


def test_commands_are_found_in_a_script():
    script = "pip install irs-scene\nA=1 .venv/bin/irs-scene new office && irs-scene links \\\n 'a b' # c\n"
    script += "irs-scene schema > s"
    assert list(commands(script)) == [(["new", "office"], None), (["links", "a b"], None), (["schema"], "s")]
