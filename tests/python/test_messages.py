"""Errors and warnings name the package's own keywords, and carry the system's error numbers."""

import errno
import re

import numpy as np
import pytest
from support import BASIN, ROOT, refused, write

import octweave as ow

#: What only the command's own work says: `query`, pictures, `separate`'s outputs and the server.
COMMAND_ONLY = {
    "json",
    "lonlat",
    "point",
    "port",
    "pairs",
    "nearest",
    "voronoi",
    "picture",
    "pieces",
    "on_ground",
    "table",
}


def test_every_option_that_the_engine_names_is_a_flag_and_a_keyword():
    source = "".join(file.read_text() for file in ROOT.glob("crates/*/src/**/*.rs"))
    named = set(re.findall(r'\boption\("(\w+)"\)', source))
    flags = re.findall(
        r"--(?:no-(?=normals|temperature|attenuation))?([a-z-]+)",
        (ROOT / "surface/command.txt").read_text(),
    )
    keywords = re.findall(r"\((\w+)[=)]", (ROOT / "surface/python.txt").read_text())
    assert len(named) > 40
    assert named - {flag.replace("-", "_") for flag in flags} == set()
    assert named - set(keywords) - COMMAND_ONLY == set()


def follow(hint, call, **options):
    """Repeats a refused call with the keyword that its error advises."""
    with pytest.raises((ValueError, ow.LimitError)) as refusal:
        call(**options)
    assert "--" not in str(refusal.value)
    advice = re.search(hint, str(refusal.value))[0]
    return call(**options | eval(f"dict({advice})"))


def test_hints_are_keywords_that_work():
    vs = np.full((3, 3, 3), 900.0)
    vs[0, 0, 0] = np.nan

    def mesh(**options):
        return ow.mesh({"vs": vs}, spacing=500, fmax=1, **options)

    assert len(follow(r'no_data="nearest"', mesh)) == 16**3
    assert len(follow(r'memory="\d+MiB"', mesh, no_data=900, memory="1MiB")) == 16**3
    layers = write("layers.csv", "thickness(m),vs(m/s)\n500,900\n0,2000\n")
    assert follow(r"box=\(\(.*\)\)", lambda **o: ow.mesh(layers, fmax=0.01, **o)).bounds[1, 0] > 0


def test_the_same_error_names_a_flag_in_the_command():
    table = write("a.csv", "thickness(m),vs\n500,900\n0,2000\n")
    assert "--units vs=m/s" in refused("mesh", table, "--fmax", 1, "--dry-run")
    with pytest.raises(ValueError, match=re.escape('units={"vs": "m/s"}')):
        ow.mesh(table, fmax=1)


def test_warnings_name_keywords():
    np.save("a.npy", np.zeros((2, 2, 2, 3)))
    with pytest.warns(UserWarning, match=r"of 3; frame=\.\.\. picks another"):
        ow.info("a.npy")


def test_node_fields_can_be_dropped_as_balance_advises():
    mesh = ow.mesh(ow.Rule.everywhere(1))
    with mesh.transaction() as edit:
        edit.attach_to_nodes("u", np.arange(27.0))
    assert follow("drop_node_fields=True", mesh.balance).node_fields == {}


def test_os_errors_go_by_their_number_and_not_by_their_text():
    with pytest.raises(FileNotFoundError) as missing:
        ow.open("the disk is full (os error 13).owv")
    with pytest.raises(NotADirectoryError) as misplaced:
        ow.open(write("a", "text") + "/b.owv")
    assert (missing.value.errno, misplaced.value.errno) == (errno.ENOENT, errno.ENOTDIR)


def test_lists_and_maps_may_be_given_as_text():
    typed = dict(fmax=0.2, fields=["vs", "vp"], box=[(0, 0, -900), (9000, 9000, 0)])
    typed |= dict(units={"vs": "m/s"}, no_data={"VS": 3000})
    text = dict(fmax="0.2", fields="vs,vp", box="0,0,-900,9000,9000,0")
    text |= dict(units="vs=m/s", no_data="vs=3000")
    assert ow.mesh(BASIN, **typed).digest == ow.mesh(BASIN, **text).digest
    for wrong in dict(ppw="many"), dict(units="km"), dict(water="wet"), dict(box=[0, np.nan]):
        with pytest.raises(ValueError, match=next(iter(wrong))):
            ow.mesh(BASIN, fmax=0.2, **wrong)
