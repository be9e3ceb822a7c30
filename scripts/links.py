"""Checks that every link, image and anchor in a built site leads somewhere within it.

    python3 scripts/links.py target/book

Links to other hosts are not followed, so it needs no network.
"""

import sys
from collections.abc import Iterator
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit


class Page(HTMLParser):
    """The links that one HTML file makes, and the anchors that it offers."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.links: list[str] = []
        self.anchors: set[str] = set()
        self.text = path.read_text(encoding="utf-8")
        self.feed(self.text)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        for name, value in attrs:
            if value and name == "id":
                self.anchors.add(value)
            elif value and name in ("href", "src") and tag != "base":
                self.links.append(value)


def problems(site: Path, pages: dict[Path, Page]) -> Iterator[str]:
    for path, page in pages.items():
        name = path.relative_to(site)
        # mdBook leaves the directive in the page when it cannot read the file, and still succeeds.
        if "{{#include" in page.text:
            yield f"{name}: a file could not be included"
        for link in page.links:
            url = urlsplit(link)
            if url.scheme or url.netloc:
                continue
            target = (path.parent / unquote(url.path)).resolve() if url.path else path
            anchor = unquote(url.fragment)
            if not target.is_relative_to(site):
                yield f"{name}: {link} leaves the site"
            elif not target.is_file():
                yield f"{name}: {link} leads to no file"
            elif anchor and target in pages and anchor not in pages[target].anchors:
                yield f"{name}: {link} leads to no anchor"


def main() -> None:
    site = Path(sys.argv[1]).resolve()
    pages = {path: Page(path) for path in sorted(site.rglob("*.html"))}
    if not pages:
        sys.exit(f"{site} has no pages")
    if found := list(problems(site, pages)):
        sys.exit("\n".join(found))
    print(f"The links of {len(pages)} pages lead somewhere.")


if __name__ == "__main__":
    main()
