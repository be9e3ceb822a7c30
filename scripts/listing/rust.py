"""The Rust library's items, from rustdoc's pages.

rustdoc prints an item from its source if the crate defines it, and from compiler metadata if the
crate only re-exports it, and the two differ. So the pages are those of a probe that re-exports the
whole library. A line then stays the same when its item moves to another crate.
"""

import html
import json
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

from .shell import output

MEMBER = r'<h[34] class="code-header">(.*?)</h[34]>|class="structfield[^>]*>(.*?)</span>'
#: Traits that the compiler implements by itself, and that we do not promise.
INCIDENTAL = r"(Freeze|Unpin|UnwindSafe|Structural\w+) for|!"


def lines(checkout: Path) -> Iterator[str]:
    check = "cargo check --locked --lib -p octweave --no-default-features --message-format json"
    messages = map(json.loads, output(*check.split(), folder=checkout).splitlines())
    built = [one for one in messages if one["reason"] == "compiler-artifact"]
    return of_library(Path(built[-1]["filenames"][0]))


def of_library(compiled: Path) -> Iterator[str]:
    """The items of an .rlib or .rmeta file whose dependencies lie beside it."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "probe.rs").write_text("#[doc(inline)]\npub use library::*;\n")
        flags = "--edition", "2024", "--extern", f"library={compiled}", "-L", compiled.parent
        output("rustdoc", "probe.rs", *flags, folder=Path(folder))
        pages = Path(folder, "doc/probe")
        for index in pages.glob("*/**/index.html"):
            yield f"{'::'.join(index.parent.relative_to(pages).parts)}: pub mod"
        links = r'<li><a href="([\w/]+\.\w+\.html)">([\w:]+)'
        for link, path in re.findall(links, (pages / "all.html").read_text()):
            yield from (f"{path}: {line}" for line in declarations((pages / link).read_text()))


def plain(markup: str) -> str:
    text = " ".join(html.unescape(re.sub("<[^>]*>", "", markup.replace("<div", " <div"))).split())
    return text.strip("§ⓘ, ").replace("( ", "(").replace(", )", ")")


def without_parameter_names(declaration: str) -> str:
    return re.sub(r"(\(|, )\w+: ", r"\1", declaration) if "fn " in declaration else declaration


def declarations(page: str) -> Iterator[str]:
    """An item's own declaration, then its fields, variants, methods and traits."""
    head = plain(re.findall('<pre class="rust item-decl">(.*?)</pre>', page, re.S)[0])
    is_function, is_trait = " fn " in head.split("{")[0], " trait " in head.split("{")[0]
    yield without_parameter_names(head) if is_function else re.split(r"[{(]", head)[0].strip()
    page = re.split('<h2 id="(?:blanket-implementations|deref-methods|aliased)', page)[0]
    for found in re.findall(MEMBER, page, re.S):
        member = without_parameter_names(plain("".join(found)))
        # A type's page repeats the methods of each trait that it implements.
        is_repeated = member.startswith(("fn ", "const ")) and not is_trait
        is_bare_impl = member.startswith("impl") and " for " not in member
        if not (is_repeated or is_bare_impl or re.search(INCIDENTAL, member)):
            yield member
