"""The embedded server's configuration."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path

PORT = 5432  # only names the socket file


def private(socket_folder: Path) -> dict[str, str]:
    """No TCP port, and a socket for its owner alone."""
    return {
        "listen_addresses": "",
        "port": str(PORT),
        "unix_socket_directories": str(socket_folder),
        "unix_socket_permissions": "0700",
    }


def tuned() -> dict[str, str]:
    """For bulk work on a workstation that has other things to do. Durability stays as it is."""
    megabytes = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") >> 20

    def share(divisor: int, least: int, most: int) -> str:
        return f"{max(least, min(megabytes // divisor, most))}MB"

    return {
        "shared_buffers": share(8, 128, 4096),
        "effective_cache_size": share(2, 512, 65536),
        "work_mem": share(256, 4, 64),
        "maintenance_work_mem": share(32, 64, 1024),
        "max_wal_size": "4GB",
        "random_page_cost": "1.1",
        "jit": "off",
        "log_checkpoints": "off",
        # Parallel queries would otherwise fill /dev/shm, which has 64 MB in a container.
        "min_dynamic_shared_memory": share(64, 0, 256),
    }


def as_file(settings: Mapping[str, object]) -> str:
    lines = ["# Written anew at every start. Change a setting with ALTER SYSTEM."]
    for name, value in settings.items():
        text = str(value).replace("\\", "\\\\").replace("'", "''")
        lines.append(f"{name} = '{text}'")
    return "\n".join(lines) + "\n"
