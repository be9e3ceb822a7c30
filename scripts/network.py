"""Runs an MPI job on hosts that are network namespaces, joined by links with a delay.

    python3 scripts/network.py [--delay MS] [--traffic FILE] RANKS COMMAND...

Each rank has a host of its own, and talks TCP. The launcher has one more. All are new namespaces
with no way out, and go when the job ends. Many kernels lack netem, so each host has a TUN device,
and this process carries the packets between them. It needs Open MPI, iproute2 and util-linux.
"""

import argparse
import collections
import fcntl
import json
import os
import select
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path

NETWORK = "10.77.0"
#: Ranks listen on these ports, which tells their messages from the launcher's.
PORTS = range(20000, 20100)
TUNSETIFF, IFF_TUN, IFF_NO_PI = 0x400454CA, 0x1, 0x1000


def add_host(number: int, pid: int) -> int:
    """Gives the namespace of a process its address, and returns the other end of its link."""
    link, name = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK), f"link{number}"
    fcntl.ioctl(link, TUNSETIFF, struct.pack("16sH22x", name.encode(), IFF_TUN | IFF_NO_PI))
    subprocess.run(["ip", "link", "set", name, "netns", str(pid)], check=True)
    setup = f"link set lo up\nlink set {name} mtu 65000 txqueuelen 5000 up\n"
    setup += f"address add {NETWORK}.{number}/24 dev {name}\n"
    enter = ["nsenter", "--target", str(pid), "--net"]
    subprocess.run([*enter, "ip", "-batch", "-"], input=setup, text=True, check=True)
    return link


def payload(packet: bytes) -> int:
    """The bytes of an MPI message in an IPv4 packet."""
    segment = packet[4 * (packet[0] & 15) :]
    is_mpi = packet[9] == 6 and any(port in PORTS for port in struct.unpack_from("!2H", segment))
    return len(segment) - 4 * (segment[12] >> 4) if is_mpi else 0


def carry(links: dict[int, int], delay: float, job: subprocess.Popen[bytes]) -> dict[int, int]:
    """Delivers packets late until the job ends. Returns the bytes that each link's rank sent."""
    under_way: collections.deque[tuple[float, bytes]] = collections.deque()
    sent = dict.fromkeys(links.values(), 0)
    while job.poll() is None:
        wait = max(under_way[0][0] - time.monotonic(), 0) if under_way else 0.02
        for link in select.select(list(sent), [], [], wait)[0]:
            packet = os.read(link, 65536)
            if packet[0] >> 4 == 4 and packet[19] in links:
                under_way.append((time.monotonic() + delay, packet))
                sent[link] += payload(packet)
        while under_way and under_way[0][0] <= time.monotonic():
            packet = under_way.popleft()[1]
            os.write(links[packet[19]], packet)
    return sent


def launch(ranks: int, command: list[str], delay: float, folder: Path) -> tuple[int, list[int]]:
    """Returns the job's exit status, and the bytes that each rank sent."""
    links, hosts, pipe = {1: add_host(1, os.getpid())}, [], subprocess.PIPE
    for number in range(2, ranks + 2):
        # It holds its namespaces until this process ends, and with that its input.
        hold = f"hostname host{number} && echo && exec cat"
        host = subprocess.Popen(
            ["unshare", "--net", "--uts", "sh", "-c", hold], -1, None, pipe, pipe
        )
        assert host.stdout and host.stdout.readline()
        hosts.append(host)
        links[number] = add_host(number, host.pid)
        (folder / f"{NETWORK}.{number}").write_text(str(host.pid))
    login = folder / "login"
    enter = f'nsenter --target "$(cat {folder}/$host)" --net --uts'
    login.write_text(f'#!/bin/sh\nhost=$1\nshift\nexec {enter} sh -c "$*"\n')
    login.chmod(0o755)
    settings = {
        "plm_rsh_agent": login,
        "plm_rsh_no_tree_spawn": 1,
        "routed": "direct",
        "pml": "ob1",
        "btl": "self,tcp",
        "btl_tcp_if_include": f"{NETWORK}.0/24",
        "oob_tcp_if_include": f"{NETWORK}.0/24",
        "btl_tcp_port_min_v4": PORTS.start,
        "btl_tcp_port_range_v4": len(PORTS),
        # The hosts share this machine's cores and its temporary folder.
        "hwloc_base_binding_policy": "none",
        "mpi_yield_when_idle": 1,
        "rtc": "^hwloc",
        "orte_tmpdir_base": folder,
    }
    flags = [word for key, value in settings.items() for word in ("--mca", key, str(value))]
    addresses = ",".join(f"{NETWORK}.{number}" for number in list(links)[1:])
    mpirun = ["mpirun", "--allow-run-as-root", *flags, "--host", addresses, "-n", str(ranks)]
    with subprocess.Popen([*mpirun, *command]) as job:
        sent = carry(links, delay, job)
    return job.returncode, list(sent.values())[1:]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--delay", type=float, default=1, help="one way, in milliseconds")
    parser.add_argument("--traffic", type=Path, help="gets the bytes that each rank sent, as JSON")
    parser.add_argument("--inside", action="store_true", help=argparse.SUPPRESS)
    parser.add_argument("ranks", type=int, choices=range(1, 250), metavar="RANKS")
    parser.add_argument("command", nargs=argparse.REMAINDER)
    options = parser.parse_args()
    if not options.inside:
        os.environ["PATH"] += ":/usr/sbin:/sbin"
        unshare = ["unshare", "--net", *(["--map-root-user"] if os.geteuid() else [])]
        os.execvp("unshare", [*unshare, sys.executable, __file__, "--inside", *sys.argv[1:]])
    with tempfile.TemporaryDirectory() as folder:
        status, sent = launch(options.ranks, options.command, options.delay / 1e3, Path(folder))
    if options.traffic:
        options.traffic.write_text(json.dumps(sent))
    return status


if __name__ == "__main__":
    sys.exit(main())
