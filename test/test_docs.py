"""The manual's links lead somewhere."""

import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def prose(page):
    return re.sub(r"(?ms)^ *```.*?^ *```", "", page.read_text(encoding="utf-8"))


def anchors(page):
    """Those that GitHub gives the headings. A repeated one is numbered from 1."""
    titles = re.findall(r"(?m)^#+ +(.*)", prose(page))
    names = [re.sub(r"[^\w -]", "", title.strip().lower()).replace(" ", "-") for title in titles]
    return {f"{name}-{n}" if n else name for name in names for n in range(names.count(name))}


def links(page):
    """Each relative link as it is written, with its file and its anchor."""
    for link in re.findall(r"\]\(([^)\s]+)", re.sub(r"`[^`]*`", "", prose(page))):
        scheme, host, path, _, anchor = urlsplit(link)
        if not scheme and not host:
            yield link, (page.parent / unquote(path)).resolve() if path else page, anchor


def broken_links(page):
    return [
        link
        for link, file, anchor in links(page)
        if not file.exists() or (anchor and file.suffix == ".md" and anchor not in anchors(file))
    ]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_and_anchor_resolves(page):
    assert broken_links(page) == []


def test_every_page_is_linked_from_another():
    linked = {file for page in PAGES for _, file, _ in links(page) if file != page}
    assert [page.name for page in PAGES[1:] if page not in linked] == []


def test_a_missing_file_or_heading_is_found(tmp_path):
    (tmp_path / "b.md").write_text("# The `run.json` file\n```sh\n# comment\n```\n## Keys\n## Keys")
    good = ["b.md", "b.md#the-runjson-file", "b.md#keys-1", "#top", "https://example.org/c.md"]
    bad = ["c.md", "b.md#comment", "b.md#keys-2", "#keys"]
    page = tmp_path / "a.md"
    page.write_text("# Top\n`[code](d.md)` " + " ".join(f"[`x`]({link})" for link in good + bad))
    assert broken_links(page) == bad
