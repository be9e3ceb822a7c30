"""The gate that keeps the released interface."""

import importlib
import subprocess
import sys
from pathlib import Path

from support import ROOT, write

sys.path.insert(0, str(ROOT / "scripts"))
from listing import python, reports, rust

import surface

SHAPES = """
pub type Result<T> = std::result::Result<T, String>;
#[derive(Clone)]
pub struct Cube { pub side: f64 }
impl Cube {
    pub fn new<T: Into<f64>>(side: T) -> Result<Self> { Ok(Self { side: side.into() }) }
}
pub mod measures {
    pub fn volume(cube: &super::Cube) -> f64 { cube.side.powi(3) }
    pub trait Solid { fn faces(&self) -> usize; }
}
"""


def rust_listing(name, source, *flags):
    write(f"{name}.rs", source)
    subprocess.run(
        ["rustc", "--edition=2024", "--crate-type=lib", f"{name}.rs", *flags], check=True
    )
    return set(rust.of_library(Path(f"lib{name}.rlib").resolve()))


def test_rust_items_are_listed_alike_in_any_crate_and_inside_modules():
    defined = rust_listing("inner", SHAPES)
    assert {
        "measures: pub mod",
        "measures::volume: pub fn volume(&Cube) -> f64",
        "measures::Solid: fn faces(&self) -> usize",
        "Cube: side: f64",
        "Cube: impl Clone for Cube",
    } <= defined
    source = "pub use inner::{Cube, Result, measures};"
    assert rust_listing("outer", source, "--extern=inner=libinner.rlib") == defined


def test_python_return_types_are_listed_without_private_aliases(monkeypatch):
    Path("shapes").mkdir()
    source = """
__all__ = ["Cube", "corners"]
Points = list[float]
def corners(count=8) -> Points | None: ...
class Cube:
    name: str
    @property
    def side(self) -> "float": ...
"""
    write("shapes/__init__.py", source)
    monkeypatch.syspath_prepend(Path.cwd())
    assert {
        "corners() -> list[float] | None",
        "corners(count=8) at 0",
        "Cube.name -> str",
        "Cube.side -> float",
    } <= set(python.of_package(importlib.import_module("shapes")))


def test_a_field_of_unknown_type_is_noticed():
    runs = [{"a": None, "b": None, "c": [], "d": [], "ab": 1}, {"b": {"x": 1}, "d": [2]}]
    listing = {line for report in runs for line in reports.paths(report, "info")}
    assert reports.never_filled(listing) == {"info.a", "info.c"}


def test_a_released_line_cannot_go_even_from_the_current_listing():
    Path("released").mkdir()
    write("released/rust.txt", "old\nkept\n")
    write("rust.txt", "kept\n")
    assert surface.faults("rust", {"kept", "new"}, Path()) == [
        "rust: released, and gone: old",
        "rust: not recorded: new",
    ]


def test_the_released_listing_is_as_it_was_frozen():
    assert surface.digest(ROOT / "surface/released") == surface.RELEASED_DIGEST
