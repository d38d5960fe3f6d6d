"""Lets Hydra 1.3 build its argument parser on Python 3.14."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from unittest.mock import patch


@contextmanager
def help_as_text() -> Iterator[None]:
    """Make argparse take any object as an argument's help, within this block.

    Hydra gives `--shell-completion` an object that prints as its help. From Python 3.14 on, argparse refuses that.
    """
    add_argument = argparse.ArgumentParser.add_argument

    def add_with_text(parser: argparse.ArgumentParser, *names: str, **options: Any) -> argparse.Action:
        if not isinstance(options.get("help"), str | None):
            options["help"] = str(options["help"])
        return add_argument(parser, *names, **options)

    with patch.object(argparse.ArgumentParser, "add_argument", add_with_text):
        yield
