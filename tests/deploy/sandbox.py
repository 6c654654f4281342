"""Runs a command under a unit's limits on system calls, where there is no systemd to set them.

    sandbox.py "CALL..." "FAMILY..." COMMAND...

A call that is not listed, or memory that is both written and run, ends the process with SIGSYS.
systemd would only refuse them, which could go unnoticed.
"""

import ctypes
import errno
import mmap
import os
import socket
import sys

ALLOW, KILL, REFUSE = 0x7FFF0000, 0x80000000, 0x00050000
MASKED_EQUAL = 7


class Comparison(ctypes.Structure):
    _fields_ = (
        ("argument", ctypes.c_uint),
        ("operator", ctypes.c_int),
        ("mask", ctypes.c_uint64),
        ("value", ctypes.c_uint64),
    )


def load(default, rules):
    """A rule is an action, a call's name, and any comparisons of its arguments."""
    seccomp = ctypes.CDLL("libseccomp.so.2")
    seccomp.seccomp_init.restype = ctypes.c_void_p
    context = ctypes.c_void_p(seccomp.seccomp_init(ctypes.c_uint32(default)))
    for action, name, *comparisons in rules:
        if (number := seccomp.seccomp_syscall_resolve_name(name.encode())) >= 0:
            array = (Comparison * len(comparisons))(*comparisons)
            rule = (ctypes.c_uint32(action), number, len(array), array)
            assert seccomp.seccomp_rule_add_array(context, *rule) == 0
    assert seccomp.seccomp_load(context) == 0


if __name__ == "__main__":
    calls, families, *command = sys.argv[1:]
    both, run = mmap.PROT_WRITE | mmap.PROT_EXEC, mmap.PROT_EXEC
    # The C library tries AF_NETLINK when it looks up a name, and does without it.
    sockets = [
        (REFUSE | errno.EAFNOSUPPORT, "socket", (0, MASKED_EQUAL, 0xFF, family))
        for family in socket.AddressFamily
        if family.name not in families.split()
    ]
    memory = [
        (KILL, "mmap", (2, MASKED_EQUAL, both, both)),
        (KILL, "mprotect", (2, MASKED_EQUAL, run, run)),
    ]
    load(ALLOW, sockets + memory)
    # SQLite calls fchown only as root, which a test may be and the unit's user is not.
    load(KILL, [(REFUSE | errno.EPERM, "fchown"), *((ALLOW, name) for name in calls.split())])
    os.execv(command[0], command)
