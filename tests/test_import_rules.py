"""The check of the layout finds what it is meant to."""

import sys
from pathlib import Path

from support import ROOT

sys.path.insert(0, str(ROOT / "scripts"))
import layout


def faults(files):
    files = {
        "docs/reference/architecture.md": "| Jobs | `job` | |\n| Core | `base` | |\n",
        "crates/job/Cargo.toml": "[dependencies]\noctweave-base.workspace = true\n",
        "crates/base/Cargo.toml": "[dependencies]\n",
        "crates/job/src/lib.rs": "mod a;\nmod b;\npub use a::A;\npub use b::B;\n",
        "crates/job/src/a.rs": "use crate::{B, b::{self, C}};\npub struct A(B);\n",
        "crates/job/src/b.rs": '// use crate::A;\npub struct B;\nconst C: &str = "crate::A";\n',
        "python/octweave/a.py": "from .b import B\n",
        "python/octweave/b.py": "",
    } | files
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    return "\n".join(layout.faults(Path()))


def test_imports_that_run_one_way_pass():
    assert faults({}) == ""


def test_circles_are_found_through_re_exports_and_in_python():
    assert "a circle" in faults({"crates/job/src/b.rs": "pub struct B(crate::A);"})
    assert "a circle" in faults({"python/octweave/b.py": "if False:\n    from . import a\n"})


def test_an_upward_import_is_found():
    manifest = "[dependencies]\noctweave-job.workspace = true\n"
    assert "base imports job" in faults({"crates/base/Cargo.toml": manifest})


def test_system_calls_and_flags_are_found_outside_their_places():
    assert "operating system" in faults({"crates/job/src/c.rs": "use std::os::unix::fs::FileExt;"})
    assert "a flag" in faults({"crates/job/src/c.rs": 'const HINT: &str = "try --memory 1GiB";'})
