"""The table of contents, which follows from a finished page's headings."""

import html
import re

from glasswave.report.html.templating import template

# Where a template wants the table. Users' text is escaped, so it can pass neither for this nor for a heading.
PLACE = "<!-- contents -->"
_HEADING = re.compile(r"<h2([^>]*)>(.*?)</h2>", re.DOTALL)


def with_contents(page: str) -> str:
    """Return the page with a link to each `h2` heading at `PLACE`. A heading without an id gets one."""
    entries: list[tuple[str, str]] = []

    def with_id(heading: re.Match[str]) -> str:
        attributes, content = heading.groups()
        own_id = re.search(r'\sid="([^"]*)"', attributes)
        anchor = own_id[1] if own_id else f"section-{len(entries) + 1}"
        entries.append((anchor, html.unescape(re.sub(r"<[^>]*>", "", content))))
        return heading[0] if own_id else f'<h2 id="{anchor}"{attributes}>{content}</h2>'

    page = _HEADING.sub(with_id, page)
    return page.replace(PLACE, template("contents.html").render(entries=entries), 1)
