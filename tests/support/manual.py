"""Reads the manual's pages, and runs their shell examples as a reader would."""

import io
import os
import re
import shlex
import subprocess
import sys
from contextlib import chdir, redirect_stdout
from itertools import groupby
from pathlib import Path
from unittest.mock import patch
from urllib.parse import unquote, urlsplit

from markdown_it import MarkdownIt

from app.cli import main

ROOT = Path(__file__).resolve().parents[2]
DOCUMENTED_ADDRESS = "http://127.0.0.1:8000"
PLAIN_COMMAND = re.compile(r"(HEADHAUL_\w+=\S+ )*headhaul [^|$&<\\]*")

# A failure is also written down, since the shell ignores one inside an argument's $(...).
PRELUDE = """
set -euo pipefail
curl() { command curl --disable --noproxy '*' --fail-with-body "$@" || { echo "$*" >> failed; return 1; }; }
if [[ -f state ]]; then source ./state; fi
set -a
"""


class Page:
    def __init__(self, path):
        self.path = path
        self.tokens = MarkdownIt("commonmark").enable("table").parse(path.read_text(encoding="utf-8"))
        self.inline = [child for token in self.tokens for child in token.children or ()]
        self.spans = [child.content for child in self.inline if child.type == "code_inline"]
        self.languages = {token.info for token in self.tokens if token.type == "fence"}

    def blocks(self, language):
        return [token.content for token in self.tokens if token.type == "fence" and token.info == language]

    def anchors(self):
        """As GitHub makes them: a repeated heading gets a number."""
        found = []
        for opening, heading in zip(self.tokens, self.tokens[1:], strict=False):
            if opening.type == "heading_open":
                text = "".join(child.content for child in heading.children)
                found.append(re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-"))
        counts = [found[:place].count(name) for place, name in enumerate(found)]
        return {f"{name}-{count}" if count else name for name, count in zip(found, counts, strict=True)}

    def links(self):
        """The file and anchor of each relative link or image."""
        for child in self.inline:
            target = child.attrs.get("href") or child.attrs.get("src")
            if target and not (parts := urlsplit(target)).scheme:
                path = self.path.parent / unquote(parts.path) if parts.path else self.path
                yield path.resolve(), parts.fragment

    def broken_links(self):
        return [
            f"{path.name}#{anchor}"
            for path, anchor in self.links()
            if not path.exists() or (anchor and anchor not in Page(path).anchors())
        ]


def pages():
    paths = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
    return {path.relative_to(ROOT).as_posix().removeprefix("docs/"): Page(path) for path in paths}


class Shell:
    """Variables and functions last from one script to the next. A failed command or request is an error."""

    def __init__(self, folder, address, **variables):
        self.folder, self.address = folder, address
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        self.environment = {**os.environ, "PATH": path, **variables}

    def run(self, script):
        script = script.replace(DOCUMENTED_ADDRESS, self.address)
        assert "://" not in script.replace(self.address, "").replace("sqlite://", ""), (
            f"An example may reach only the test's own server:\n{script}"
        )
        runs = groupby(script.splitlines(), lambda line: bool(PLAIN_COMMAND.fullmatch(line)))
        return "".join(
            "".join(map(self._run_here, lines)) if plain else self._run_in_bash("\n".join(lines))
            for plain, lines in runs
        )

    def _run_in_bash(self, script):
        whole = f"{PRELUDE}{script}\n{{ export -p; declare -f; }} > state"
        done = subprocess.run(
            ["bash", "-c", whole], cwd=self.folder, env=self.environment, capture_output=True, text=True
        )
        assert done.returncode == 0 and not (self.folder / "failed").exists(), (
            f"An example failed:\n{script}\n{done.stdout[-1500:]}\n{done.stderr[-1500:]}"
        )
        return done.stdout

    def _run_here(self, line):
        """Plain commands run in this process, since starting Python would take most of their time."""
        words = shlex.split(line, comments=True)
        start = words.index("headhaul")
        variables = {**self.environment, **dict(word.split("=", 1) for word in words[:start])}
        end = words.index(">") if ">" in words else len(words)
        with chdir(self.folder), patch.dict(os.environ, variables), redirect_stdout(io.StringIO()) as output:
            assert main(words[start + 1 : end]) == 0, f"An example failed:\n{line}"
        if end < len(words):
            (self.folder / words[end + 1]).write_text(output.getvalue())
        return output.getvalue()
