"""The examples in the README and the docs run, print what they show, and write what they name.

A console block shows the beginning of what a command prints: its results alone, or with the
messages as a terminal would mix them. "..." stands for any text. `$ head -N FILE` shows a file.
"""

import contextlib
import csv
import doctest
import io
import json
import re
import shlex
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pytest

import pyrecover as pr
from pyrecover.cli.app import COMMANDS, build_app, main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
OUTPUT_FLAGS = {"-o", "--output", "--plot", "--save", "--report", "--curves"}

pytestmark = pytest.mark.usefixtures("scratch_folder")


def blocks(page, language):
    text = page.read_text("utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


class Recorder(io.StringIO):
    """One stream, copied to the terminal that it shares with the other."""

    def __init__(self, terminal):
        super().__init__()
        self.terminal = terminal

    def write(self, text):
        self.terminal.write(text)
        return super().write(text)


def printed_by(program, *arguments):
    """The results, and the results mixed with the messages."""
    if program == "head":
        count, name = arguments
        return ["".join(Path(name).read_text("utf-8-sig").splitlines(True)[: -int(count)])]
    assert program == "pyrecover"
    terminal = io.StringIO()
    out, err = Recorder(terminal), Recorder(terminal)
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        assert main(arguments) == 0, err.getvalue()
    return [out.getvalue(), terminal.getvalue()]


def begins_with(printed, shown):
    parts = re.split(r"\.\.\.\n?", shown.rstrip("\n"))
    return re.match(".*?".join(map(re.escape, parts)), printed, re.DOTALL)


def is_sound(path):
    """Whether the file opens as what its name says, and has something in it."""
    data = path.read_bytes()
    match path.suffix:
        case ".csv" | ".tsv":
            lines = io.StringIO(data.decode("utf-8-sig"))
            rows = list(csv.reader(lines, delimiter="," if path.suffix == ".csv" else "\t"))
            return len(rows) > 1 and len(set(map(len, rows))) == 1
        case ".xlsx":
            return all(sheet.max_row > 1 for sheet in openpyxl.load_workbook(path))
        case ".jsonl":
            return data and all(map(json.loads, data.splitlines()))
        case ".json":
            return json.loads(data)
        case ".png":
            return data.startswith(b"\x89PNG") and b"IEND" in data[-12:]
        case ".pdf":
            return data.startswith(b"%PDF") and data.rstrip().endswith(b"%%EOF")
        case ".svg":
            return len(ElementTree.fromstring(data))
        case ".html":
            return data.rstrip().endswith(b"</html>")
        case ".md":
            return data.startswith(b"# ")
    return pr.load(path).converged


def files():
    return {path: path.stat().st_mtime_ns for path in Path().rglob("*") if path.is_file()}


@pages_with("pycon")
def test_python_examples(page):
    text = "\n".join(blocks(page, "pycon"))
    examples = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
    result = doctest.DocTestRunner().run(examples)
    assert result.attempted > 0
    assert result.failed == 0


@pages_with("console")
def test_commands(page):
    text = "".join(blocks(page, "console")).replace("\\\n", "")
    assert text.startswith("$ ")
    for example in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
        command, shown = example.split("\n", 1)
        words, before = shlex.split(command), files()
        printed = printed_by(*words)
        assert shown.strip(".\n ") or not printed[0], f"{command} shows none of:\n{printed[0]}"
        assert any(begins_with(text, shown) for text in printed), f"{command}\n{printed[-1]}"

        written = {path for path, _ in files().items() - before.items()}
        named = {Path(words[place + 1]) for place, word in enumerate(words) if word in OUTPUT_FLAGS}
        assert named <= written, command
        assert not [path for path in written if not is_sound(path)], command


@pytest.mark.parametrize("name", COMMANDS)
def test_the_examples_in_the_overview(name, run):
    [example] = re.findall(rf"\$ pyrecover ({name} .*)", run("--help")[1])
    arguments = shlex.split(example)
    if name == "paper":  # takes too long to run twice, and has tests of its own
        build_app().parse_args(arguments, exit_on_error=False)
    else:
        status, out, err = run(*arguments)
        assert (status, bool(out)) == (0, True), err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8")):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings]
