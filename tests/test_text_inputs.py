"""Cell lists and recipes as people save them, and those that must be refused."""

import pytest
from support import ow, recipe, refused, write

PLAIN = "i,j,k,level\n3,2,1,3\n1000,0,5,10\n"
OUT = ["-o", "a.owv"]


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.rstrip(),
        "\ufeff" + PLAIN,
        PLAIN.encode("utf-16"),
        "sep=;\n" + PLAIN.replace(",", ";"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", "   "),
        PLAIN.replace(",", " , "),
        "Cells by i, j and level\n\n" + PLAIN.upper() + ",,,\n\n# the end\n",
        "# i j k level\n3.0e+00 2.0e+00 1.0e+00 3.0e+00\n1.000e+03 0.0e+00 5.0e+00 1.0e+01\n",
        '"level","note","k","j","i"\n3,"a, b\nc",1,2,3\n10,,5,0,"1000"\n',
        "i;j;k;level\n3,0;2,0;1,0;3,0\n1000,0;0,0;5,0;10,0\n",
        PLAIN + PLAIN,
        b"i,j,k,level,n\xe9\n3,2,1,3,\xfc\n1000,0,5,10,\n",
    ],
)
def test_cell_lists(text):
    expected = ow("mesh", write("plain.csv", PLAIN), *OUT)["digest"]
    assert ow("mesh", write("cells.csv", text), *OUT)["digest"] == expected


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("8,0,0,3", "the cell 8,0,0 at level 3 is outside the domain"),
        ("-1,0,0,3", 'i is "-1", which is outside the domain'),
        ("0,0,0,32", "level 32 is below the deepest"),
        ("0,1.5,0,3", 'j is "1.5", which is not a whole number'),
        ("1.000,0,0,12", 'i is "1.000", which may have decimals or a thousands separator'),
        ("2.68E+08,0,0,30", 'i is "2.68E+08", which has lost digits'),
        ("0,0,x,3", 'k is "x", which is not a plain number'),
        ("#DIV/0!,0,0,3", 'i is "#DIV/0!", which is not a plain number'),
        ("0,0,3", "level has no value"),
        ("1,000,0,0,12", "the row has more values"),
        ('0,0,0,"3\n1,1,1,1', "a quote is never closed"),
    ],
)
@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_bad_rows(row, cause, end):
    ow("mesh", write("cells.csv", PLAIN), *OUT)
    text = f"A title\n{PLAIN}\n{row}\n".replace("\n", end)
    assert f"cells.csv: line 6: {cause}" in refused("mesh", write("cells.csv", text), *OUT)


def test_files_that_are_no_source():
    for name, text, cause in [
        ("a.csv", "3,2,1,3\n", "no line is the header"),
        ("a.csv", "i,i,j,level\n", "two columns are named i"),
        ("a.csv", b"\x00\x01" * 10**6, "longer than 1 MiB"),
        ("a.csv", "", "empty"),
        ("a.png", b"\x89PNG\r\n", "not a kind of file that octweave reads"),
    ]:
        assert cause in refused("mesh", write(name, text), *OUT)
    assert "not a netCDF file" in refused("mesh", write("a.nc", "<html>"), "--fmax", 1, *OUT)
    assert "nowhere.csv: no such file" in refused("mesh", "nowhere.csv", *OUT)


@pytest.mark.parametrize(
    ("refine", "cause"),
    [
        ("level = 3\nradius = 1", "line 6: unknown key `radius`"),
        ("level = 3\nball = { centre = [0, 0, 0], radius = 1 }", "line 6: unknown key `centre`"),
        ("ball = { center = [0, 0, 0], radius = 1 }", "missing key `level`"),
        ("level = 32", "line 4: level 32 is below"),
        ("level = 3\nball = { center = [0, 0], radius = 1 }", "center needs 3 finite numbers"),
        ("level = 3\nshell = { center = [0, 0, 0], radius = nan }", "radius must be finite"),
        ("level = 3\nbox = { min = [0, 1, 0], max = [1, 0, 1] }", "min is above its max"),
        ("level = 20", "would have about 1.2e18 elements"),
    ],
)
def test_bad_recipes(refine, cause):
    assert cause in refused("mesh", recipe(refine), *OUT)


def test_recipes():
    flat_box = "level = 3\nbox = { min = [0, 0], max = [3, 0] }"
    report = ow("mesh", recipe("level = 1", flat_box, domain="min = [0, 0]\nmax = [3, 2]"), *OUT)
    assert (report["roots"], report["levels"]) == ([3, 2], {"1": 18, "2": 12, "3": 48})
    assert ow("info", "recipe.toml")["shapes"] == 2
    assert "must be below max" in refused("mesh", recipe(domain="min = [0, 0]\nmax = [1, 0]"), *OUT)
