"""Outputs are whole and fresh, whatever the system or an earlier export has done."""

import errno
import os
import resource
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from support import BASIN, OCTWEAVE, RELEASE, ROOT, ow, peak_launcher, refused, run, shell, write


def names():
    return {path.name for path in Path().iterdir()} - {"a.npy", "hollow.owv", "solid.owv"}


@pytest.fixture
def two_meshes():
    labels = np.ones((4, 4, 4), "u1")
    labels[0, 0, 0] = 0
    np.save("a.npy", labels)
    ow("mesh", "a.npy", "--labels", "-o", "hollow.owv")
    ow("mesh", ROOT / "tests/data/balance/2d_centre_l28.csv", "--max-level", 3, "-o", "solid.owv")


@pytest.mark.parametrize(
    ("first", "second"),
    [("ubc", "ubc"), ("abaqus", "abaqus"), ("exodus", "csv"), ("metis", "vtu"), ("ubc", "mfem")],
)
def test_no_side_file_of_an_earlier_export_stays(two_meshes, first, second):
    assert len(ow("export", "hollow.owv", "m.out", "--format", first)["files"]) > 1
    report = ow("export", "solid.owv", "m.out", "--format", second)
    assert names() == set(report["files"])
    assert not any("beside" in warning for warning in report["warnings"])


def test_the_user_s_files_are_never_removed(two_meshes):
    ow("export", "hollow.owv", "m.msh", "--format", "ubc")
    write("m.active", Path("m.active").read_text().replace("0", "1"))
    write("m.sigma.mod", "1\n")
    warnings = ow("export", "solid.owv", "m.msh", "--format", "ubc")["warnings"]
    assert names() == {"m.msh", "m.active", "m.sigma.mod"}
    assert sorted(warning.split()[0] for warning in warnings) == ["m.active", "m.sigma.mod"]


@pytest.mark.parametrize("parts", [2, 20, 60])
def test_an_interrupt_among_many_folders(parts):
    ow("mesh", shell(7), "-o", "a.owv")
    command = [OCTWEAVE, "export", "a.owv", "flat", "--format", "npy", "--parts", "4096"]
    with subprocess.Popen(command) as process:
        while process.poll() is None and len(list(Path().glob(".octweave-*/*"))) < parts:
            time.sleep(0.001)
        process.send_signal(signal.SIGINT)
    assert (process.returncode, names()) == (130, {"a.owv", "recipe.toml"})


def test_a_limit_on_the_size_of_files():
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    ow("mesh", BASIN, "--fmax", 0.5, "-o", "a.owv")
    for command in ["mesh", BASIN, "--fmax", 0.5, "-o", "b.owv"], ["export", "a.owv", "a.vtu"]:
        assert any(word in refused(*command, preexec_fn=limit) for word in ("large", "size limit"))


def test_a_folder_never_lacks_its_name():
    ow("mesh", shell(3), "-o", "a.owv")
    command = [OCTWEAVE, "export", "a.owv", "flat", "--format", "npy"]
    subprocess.run(command, check=True, capture_output=True)
    for _ in range(20):
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            while process.poll() is None:
                assert all(os.path.isdir("flat") for _ in range(100))
        assert process.returncode == 0


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK])
def test_storage_without_locks(code):
    subprocess.run(["cc", "-shared", "-fPIC", ROOT / "tests/no_locks.c", "-o", "no.so"], check=True)
    env = os.environ | {"LD_PRELOAD": str(Path("no.so").absolute()), "LOCK_ERROR": str(code)}
    due = ow("mesh", BASIN, "--fmax", 0.2, "-o", "a.owv")["digest"]
    assert ow("mesh", BASIN, "--fmax", 0.2, "-o", "a.owv", env=env)["digest"] == due
    assert ow("check", "a.owv", env=env)["digest"] == due
    ow("export", "a.owv", "a.etree", env=env)
    assert ow("import", "a.etree", "-o", "b.owv", env=env)["elements"] > 0
    ow("index", ROOT / "examples/scan.nrrd", "-o", "c.owv", env=env)
    assert ow("iso", "c.owv", "--value", 100, "-o", "a.ply", env=env)["triangles"] > 0

    subprocess.run([RELEASE / "examples/ledger", "d.owv", "1"], check=True, capture_output=True)
    before = Path("d.owv").read_bytes()
    edit = run("d.owv", 2, program=RELEASE / "examples/ledger", env=env)
    assert "no file locks" in edit.stderr and Path("d.owv").read_bytes() == before
    write("d.owv-journal", "unfinished")
    assert "unfinished edit" in refused("info", "d.owv", env=env)


@pytest.mark.parametrize("quoted", [False, True])
def test_a_quote_that_is_not_closed(quoted):
    row = '"POINT (1 2)",b\n' if quoted else "POINT (1 2),b\n"
    write("a.csv", f'wkt,name\n{row}"POINT (3 4),c\n' + row * (9_000_000 // len(row)))
    done = run("separate", "a.csv", "--planar", "--memory", "32MiB", launcher=peak_launcher())
    assert done.returncode == 1 and "line 3" in done.stderr and "quote" in done.stderr
    assert int(Path("peak").read_text()) <= 32 << 20


def test_csv_on_standard_output():
    ow("mesh", shell(4), "-o", "a.owv")
    ow("export", "a.owv", "a.csv")
    assert run("export", "a.owv", "-", "--format", "csv").stdout == Path("a.csv").read_text()
    assert "only CSV" in refused("export", "a.owv", "-", "--format", "vtu", status=2)
    assert "standard output" in refused("mesh", "recipe.toml", "-o", "-", status=2)


def test_equations_without_temperatures():
    ow("mesh", shell(3), "-o", "a.owv")
    assert "--no-temperature" in run("export", "a.owv", "a.inp").stdout
    assert "--no-temperature" not in run("export", "a.owv", "b.inp", "--no-temperature").stdout
    tied, plain = (Path(name).read_text().count(", 1.0, ") for name in ("a.inp", "b.inp"))
    assert ", 11, -0." in Path("a.inp").read_text() and tied > plain > 0
    assert ", 11, -0." not in Path("b.inp").read_text()


def test_mfem_reads_the_materials_of_a_vtu(cases):
    import mfem.ser as mfem

    ow("mesh", cases / "vtu-material-mfem/l.npy", "--labels", "-o", "a.owv")
    ow("export", "a.owv", "a.vtu", "--materials", "label")
    mesh = mfem.Mesh("a.vtu")
    assert mesh.attributes.ToList() == [3, 7]


def test_regions_of_a_long_terrace_keep_to_the_budget():
    turn = np.array([[np.cos(0.3), np.sin(0.3)], [-np.sin(0.3), np.cos(0.3)]])
    house = np.array([(0, 0), (6, 0), (6, 10), (0, 10), (0, 0)])
    rings = [((house + (6 * n, 0)) @ turn + (5e5, 4e6)).round(2) for n in range(8000)]
    write("a.wkt", "".join(f"POLYGON(({','.join(f'{x} {y}' for x, y in r)}))\n" for r in rings))
    flags = "--voronoi", "a.geojson", "--memory", "96MiB"
    done = run("separate", "a.wkt", *flags, launcher=peak_launcher())
    assert done.returncode == 0 or "the Voronoi regions do not fit" in done.stderr
    assert int(Path("peak").read_text()) <= 96 << 20
