"""Refusing work that cannot fit, before anything is allocated."""

import ctypes
import os
import re
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path, PurePosixPath

_SMALL = 2**24
"""Work of this many bytes is less than importing NumPy takes, and is not worth a system call."""

_PROC = Path("/proc/self")

_Limit = tuple[int, str]
"""A number of bytes, and the words that say what sets it."""


class TooLargeError(ValueError):
    """The work cannot fit in the memory at hand, and was refused before it began.

    The message names the tightest limit: the machine's memory, that of a container or cluster job
    (cgroups v1 and v2, read once), or what `ulimit -v` or `ulimit -d` still leaves. Sizes are
    estimates, and memory in use is subtracted only from a `ulimit`, so processes can still exhaust
    a machine together. The limits of Windows job objects are not read.
    """


def require_memory(size: float, what: str, alternative: str) -> None:
    """Refuse, before anything is allocated, work whose `size` in bytes cannot fit."""
    if size <= _SMALL:
        return
    limit, source = min([_capacity(), *_left_by_rlimits()])
    if size > limit:
        raise TooLargeError(
            f"{what} is too large: it needs about {size / 1e9:.3g} GB of memory, and {source} "
            f"{limit / 1e9:.3g} GB. {alternative}"
        )


def require_sites(n_sites: int) -> None:
    """Refuse a system for which not even a few numbers a site fit."""
    require_memory(100 * min(n_sites, 2**200), f"a system of {n_sites} sites", "Check its size.")


def fits_densely(n_modes: int) -> bool:
    """Whether `require_dense` accepts this size."""
    try:
        require_dense(n_modes)
    except TooLargeError:
        return False
    return True


def require_dense(n_modes: int, what: str = "a dense matrix") -> None:
    """Refuse dense work on more modes than fit, with the workspace of a factorisation."""
    require_memory(
        100.0 * n_modes * n_modes,
        f"{what} for {n_modes} modes",
        "Of a state, take reduced_state(state, sites). At this size ground_state and thermal_state "
        "need a Hamiltonian that is translation-invariant (Hamiltonian.from_unit_cell), or sparse "
        "with short bonds, and other eigenstates need the former. Without any bonds, use "
        "GaussianState.from_occupations.",
    )


@cache
def _capacity() -> _Limit:
    """Nothing is subtracted, since what a machine or a cgroup has in use is largely cache."""
    job = [(limit, "the limit of this job or container (its cgroup) is") for limit in _cgroups()]
    return min([(_physical_memory(), "the limit on this machine is"), *job])


def _physical_memory() -> int:
    try:
        if sys.platform == "win32":
            status = _MemoryStatus(length=ctypes.sizeof(_MemoryStatus))
            ctypes.windll.kernel32.GlobalMemoryStatusEx(ctypes.pointer(status))
            size = int(status.total_physical)
        else:
            size = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, OSError, ValueError):
        size = 0
    return size if size > 0 else 2**36


class _MemoryStatus(ctypes.Structure):
    """MEMORYSTATUSEX of Windows."""

    _fields_ = (
        ("length", ctypes.c_uint32),
        ("load", ctypes.c_uint32),
        ("total_physical", ctypes.c_uint64),
        ("other_sizes", ctypes.c_uint64 * 6),
    )


def _left_by_rlimits() -> Iterator[_Limit]:
    """Read at each call, since a program may change its limits, and what it holds counts."""
    if sys.platform != "win32":
        import resource

        kinds = [(resource.RLIMIT_AS, "VmSize", "address space (ulimit -v)")]
        if sys.platform == "linux":  # elsewhere this limit may leave out mmap, and so arrays
            kinds.append((resource.RLIMIT_DATA, "VmData", "data (ulimit -d)"))
        for kind, field, name in kinds:
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                used = 1024 * sum(_numbers(_PROC / "status", after=f"{field}:"))
                yield max(limit - used, 0), f"this process's limit on {name} leaves"


def _cgroups() -> Iterator[int]:
    """The limits of this process's cgroup and of those above it, where Slurm sets a job's."""
    membership = _read(_PROC / "cgroup")
    groups = {
        "cgroup": re.search(r"(?m)^\d+:(?:[^:]*,)?memory(?:,[^:]*)?:(.*)", membership),
        "cgroup2": re.search(r"(?m)^0::(.*)", membership),
    }
    mounts = re.findall(r"(?m)^(?:\S+ ){3}(\S+) (\S+) .* - (cgroup2?) ", _read(_PROC / "mountinfo"))
    for root, mount, version in mounts:
        if (group := groups[version]) is None:
            continue
        path, root = PurePosixPath(group[1]), _unescape(root)
        # A container's mount shows only the part of the tree below `root`.
        if not path.is_relative_to(root) or ".." in (inside := path.relative_to(root)).parts:
            continue
        for level in (inside, *inside.parents):
            folder = Path(_unescape(mount), level)
            if version == "cgroup2":
                yield from _numbers(folder / "memory.max")
            else:
                yield from _numbers(folder / "memory.limit_in_bytes")
                yield from _numbers(folder / "memory.stat", after="hierarchical_memory_limit")


def _unescape(path: str) -> str:
    """The kernel writes a space or a backslash in a mount's path in octal."""
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _numbers(file: Path, after: str = "") -> list[int]:
    return [int(number) for number in re.findall(rf"(?m)^{after}\s*(\d+)", _read(file))]


def _read(file: Path) -> str:
    try:
        return os.fsdecode(file.read_bytes())
    except OSError:
        return ""
