"""The GIL, signals, progress, exceptions in callbacks, and copies."""

import os
import pty
import signal
import subprocess
import sys
import threading
import time
import types
from pathlib import Path

import numpy as np
import pytest
from support import BASIN

import octweave as ow

START = "import numpy as np, octweave as ow\nfrom octweave import Database\n"

# Each would take minutes.
LONG = {
    "model": f"call = lambda: ow.mesh({str(BASIN)!r}, fmax=18, max_elements=1e12, output='a.owv')",
    "function": "call = lambda: ow.mesh(lambda c: c.level < 12, max_elements=1e12, temp_dir='.')",
    "surface": "a = np.broadcast_to(np.float32(0), (10**6, 500, 500))\n"
    "call = lambda: ow.isosurface(a, 1, memory='200MiB')",
    "borders": "scene = ow.separate(np.random.default_rng(1).random((300, 3)))\n"
    "call = lambda: scene.voronoi(precision=0.002)",
}


@pytest.mark.parametrize("name", LONG)
def test_ctrl_c_stops_a_long_call_and_leaves_nothing(name):
    tail = "\ntry:\n print(flush=True)\n call()\nexcept KeyboardInterrupt:\n print(len(ow.mesh()))"
    # A job in a shell's background inherits an ignored SIGINT, which Python then leaves alone.
    head = "import signal\nsignal.signal(signal.SIGINT, signal.default_int_handler)\n"
    words = [sys.executable, "-c", head + START + LONG[name] + tail]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as child:
        try:
            child.stdout.readline()
            time.sleep(0.7)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=20)[0] == "1\n"
        finally:
            child.kill()
    assert not list(Path().iterdir())


def test_ctrl_c_stops_the_command():
    words = [sys.executable, "-m", "octweave", "mesh", BASIN, "--fmax", "12", "-o", "a.owv"]
    with subprocess.Popen(words) as child:
        while child.poll() is None and not list(Path().iterdir()):
            time.sleep(0.01)
        child.send_signal(signal.SIGINT)
        assert child.wait(20) == 130
    assert not list(Path().iterdir())


def test_other_threads_run_during_a_call():
    """With so long a switch interval, a thread runs only while the GIL is let go."""
    volume, stamps, done = ow.Volume(np.random.default_rng(1).random((150,) * 3)), [], False

    def stamp():
        while not done:
            stamps.append(time.sleep(0.001))

    interval, thread = sys.getswitchinterval(), threading.Thread(target=stamp)
    sys.setswitchinterval(100)
    try:
        thread.start()
        before = len(stamps)
        volume.isosurface(0.5)
        assert len(stamps) > before + 2
    finally:
        done = True
        thread.join()
        sys.setswitchinterval(interval)


class Mine(Exception):
    pass


@pytest.mark.parametrize("error", [Mine("mine"), KeyboardInterrupt(), StopIteration()])
def test_an_exception_arrives_as_itself(error):
    def fail(*arguments):
        raise error

    class Broken:
        shape, dtype, __getitem__ = (90, 90, 90), np.dtype("i4"), fail

    for call in [
        lambda: ow.mesh(fail, output="a.owv"),
        lambda: ow.mesh(lambda cells: cells.level[0] < 3 or fail(), output="a.owv"),
        lambda: ow.mesh(BASIN, fmax=0.5, progress=fail, output="a.owv"),
        lambda: ow.mesh(Broken(), spacing=100, fmax=1, threads=4, output="a.owv"),
        lambda: ow.mesh(Broken(), threads=4, output="a.owv"),
        lambda: ow.isosurface(Broken(), 1),
        lambda: ow.mesh().transaction().attach_to_nodes("u", fail),
    ]:
        with pytest.raises(type(error)) as caught:
            call()
        assert caught.value is error and not list(Path().iterdir())


def test_a_rule_may_call_the_package():
    scene = ow.separate([(0.2, 0.2), (0.7, 0.9)])
    mesh = ow.mesh(
        lambda c: scene.distances(c.center).distance < c.size[:, 0], roots=(1, 1), max_level=6
    )
    assert mesh.query((0.2, 0.2)).level[0] == 6


def test_a_panic_becomes_an_exception():
    volume = ow.Volume(np.zeros((3, 3, 3)), axes=[(0, 1, 5)] * 3)
    with pytest.raises(RuntimeError, match="a bug in octweave"):
        volume._core.positions(np.array([9, 9, 9], np.uintp))
    assert volume.range() == (0, 0)


# The rule's sleep makes the work outlast the delay before a bar appears.
SLOW = f"""{START}import time
def slow(cells):
    time.sleep(0.4)
    return False
ow.mesh({str(BASIN)!r}, fmax=0.5, refine=slow)
"""


def test_a_bar_is_shown_on_a_terminal_only():
    assert subprocess.run([sys.executable, "-c", SLOW], capture_output=True).stderr == b""
    ours, theirs = pty.openpty()
    subprocess.run([sys.executable, "-c", SLOW], stderr=theirs, check=True)
    os.close(theirs)
    shown = os.read(ours, 1 << 16)
    os.close(ours)
    assert b"%" in shown and shown.endswith(b" \r")


def test_a_bar_is_shown_in_a_notebook(monkeypatch):
    shown, space = [], types.SimpleNamespace

    def display(content, raw, display_id=True):
        shown.append(content["text/plain"])
        return space(update=display)

    monkeypatch.setitem(sys.modules, "IPython", space(get_ipython=lambda: space(kernel=1)))
    monkeypatch.setitem(sys.modules, "IPython.display", space(display=display))
    exec(SLOW, {})
    assert "%" in shown[0] and shown[-1] == ""


def growth(setup, call):
    """By how many MiB a call raises the peak memory of a new process."""
    peak = "int(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    text = f"{START}{setup}\nbefore = {peak}\nresult = {call}\nprint({peak} - before)"
    return int(subprocess.check_output([sys.executable, "-c", text])) / 1024


@pytest.mark.parametrize("order", "CF")
def test_contiguous_input_is_not_copied(order):
    setup = f"a = np.ones((400, 400, 400), 'f4', order='{order}'); a[9, 9, 9] = 2"
    assert growth(setup, "ow.isosurface(a, 1.5), ow.Volume(a).isosurface(1.5)") < 244 / 8
    array = np.zeros((4, 4, 4), order=order)
    volume = ow.Volume(array, index=False)
    array[1, 1, 1] = 1
    assert len(volume.isosurface(0.5).faces) == 8


def test_results_are_not_copied():
    setup = "a = np.random.default_rng(1).random((120,) * 3, 'f4')"
    surface = ow.isosurface(np.random.default_rng(1).random((120,) * 3, "f4"), 0.5)
    size = sum(a.nbytes for a in (surface.vertices, surface.faces, surface.normals)) / 2**20
    assert 0.9 * size < growth(setup, "ow.isosurface(a, 0.5)") < 1.35 * size
    setup = "mesh = ow.mesh(ow.Rule.everywhere(7))"
    assert 50 < growth(setup, "mesh.elements()") < 1.35 * 64


def test_a_walk_takes_little_memory():
    setup = "mesh = ow.mesh(ow.Rule.everywhere(8), balance='none')"
    assert growth(setup, "sum(map(len, mesh.cursor())) == 8**8 or exit(1)") < 48
