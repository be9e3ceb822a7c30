"""scripts/links.py passes a sound site, and names each kind of broken link."""

import subprocess
import sys

import pytest
from support import ROOT


def check(folder, html):
    site = folder / "site"
    (site / "guides").mkdir(parents=True)
    (folder / "outside.html").write_text("")
    (site / "index.html").write_text('<h1 id="top">Index</h1>')
    (site / "guides/page.html").write_text(f'<h2 id="größe">Size</h2>{html}', encoding="utf-8")
    command = [sys.executable, ROOT / "scripts/links.py", site]
    return subprocess.run(command, capture_output=True, text=True)


def test_a_sound_site_passes(tmp_path):
    links = "../index.html#top", "#gr%C3%B6%C3%9Fe", "page.html?search=a", "https://example.org/a#b"
    assert check(tmp_path, "".join(f'<a href="{link}">a</a>' for link in links)).returncode == 0


@pytest.mark.parametrize(
    ("html", "message"),
    [
        ('<a href="gone.html">a</a>', "gone.html leads to no file"),
        ('<img src="../gone.png">', "../gone.png leads to no file"),
        ('<a href="../index.html#gone">a</a>', "../index.html#gone leads to no anchor"),
        ('<a href="#top">a</a>', "#top leads to no anchor"),
        ('<a href="../../outside.html">a</a>', "../../outside.html leaves the site"),
        ("<code>{{#include gone.py}}</code>", "a file could not be included"),
    ],
)
def test_a_broken_link_is_named(tmp_path, html, message):
    done = check(tmp_path, html)
    assert (done.returncode, done.stderr) == (1, f"guides/page.html: {message}\n")
