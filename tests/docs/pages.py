"""The code blocks of the README and the pages under docs/."""

import re
import shlex
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

_BLOCK = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
_FILE = r"([\w-]+\.(?:toml|csv|wkt))"
_COMMAND = re.compile(r"^(?:\$ )?(?:scripts/)?crowdsweep (.*)$", re.MULTILINE)
_PLACEHOLDER = re.compile(r"\[--.*|[A-Z_]{3,}")


@dataclass(frozen=True)
class Block:
    line: int
    language: str
    text: str
    lead_in: str
    """The paragraph before it."""

    @property
    def is_run(self):
        """A block that needs a cluster or the reader's own file follows `<!-- not run: reason -->`."""
        return "<!-- not run:" not in self.lead_in

    @property
    def file_name(self):
        """The name in a first comment line, or else the last one of its kind in the paragraph before."""
        names = re.findall(rf"\A# {_FILE}\n", self.text) or re.findall(rf"`{_FILE}`", self.lead_in)
        return next((name for name in reversed(names) if name.endswith(f".{self.language}")), None)

    @property
    def commands(self):
        """The words after `crowdsweep` in each command."""
        lines = _COMMAND.findall(self.text.replace("\\\n", " "))
        return [shlex.split(line, comments=True) for line in lines]


def blocks_of(text):
    for match in _BLOCK.finditer(text):
        before = text[: match.start()]
        body = re.sub(rf"(?m)^{match[1]}", "", match[3])
        yield Block(before.count("\n") + 1, match[2], body, before.rstrip().rpartition("\n\n")[2])


def is_synopsis(words):
    """Whether the command has placeholders such as DIR or [--out FILE]."""
    return any(_PLACEHOLDER.fullmatch(word) for word in words)
