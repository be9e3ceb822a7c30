"""The command's flags, with their choices and defaults, from its help."""

import re
from collections.abc import Iterator
from pathlib import Path

from .shell import output, program


def helps(octweave: Path, *words: str) -> Iterator[tuple[str, str]]:
    """The name and the help of each command that has no commands below it."""
    text = output(octweave, *words, "-h")
    if "Commands:" not in text:
        yield " ".join(words), text.split("\nExample")[0]
        return
    listed = text.split("Commands:")[1].split("\n\n")[0]
    for name in set(re.findall(r"^  (\w+)", listed, re.M)) - {"help"}:
        yield from helps(octweave, *words, name)


def lines(checkout: Path) -> Iterator[str]:
    for name, text in helps(program(checkout)):
        for entry in re.split(r"\n(?= {2}[-<\[]| {6}--)", text)[1:]:
            head, *rest = re.split(r"\s{2,}|\n", entry.strip())
            yield f"{name} {head}"
            about = " ".join(rest)
            for choices in re.findall(r"\[possible values: ([^]]*)]", about):
                yield from (f"{name} {head}: {choice}" for choice in choices.split(", "))
            for default in re.findall(r"\[default: ([^] ]*)]", about):
                yield f"{name} {head}: by default {default}"
