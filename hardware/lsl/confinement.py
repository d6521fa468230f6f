"""Keeping other computers away from an outlet that is meant for this one alone.

liblsl binds an outlet's sockets to every interface, and has no setting against that. Linux can tie
a bound socket to the loopback device afterwards. Windows cannot, so there it takes a firewall.
"""

import os
import re
import socket
import sys
from contextlib import suppress

import psutil


def confine_to_loopback(outlet_xml: str) -> None:
    """On Linux, close this process's outlet, whose header this is, to other computers."""
    if sys.platform != "linux":
        return
    ports = {
        socket.SOCK_STREAM: re.findall(r"<v4data_port>(\d+)", outlet_xml)[:1],
        socket.SOCK_DGRAM: re.findall(r"<v4service_port>(\d+)", outlet_xml)[:1],
    }
    # Before Linux 5.7 only root may do this. The stream matters more than its confinement.
    with suppress(OSError, psutil.Error):
        for found in psutil.Process().net_connections("inet4"):
            if str(found.laddr.port) in ports[found.type] and not found.raddr:
                with socket.socket(fileno=os.dup(found.fd)) as same_socket:
                    same_socket.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"lo")
