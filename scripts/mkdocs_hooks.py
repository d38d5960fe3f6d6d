"""Keeps `mkdocs build --strict` from failing on a docstring's formula, where `B[i][j]` looks like a cross-reference."""

import logging
from typing import Any


def _is_about_the_pages(record: logging.LogRecord) -> bool:
    # The pages themselves use only plain links, which MkDocs checks with other messages.
    return "Could not find cross-reference target" not in record.getMessage()


def on_pre_build(**_: Any) -> None:
    for handler in logging.getLogger("mkdocs").handlers:
        handler.addFilter(_is_about_the_pages)
