"""Where the API listens."""

import ipaddress
import socket

from service.settings import Settings


def is_loopback(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host.strip("[]"))
    except ValueError:
        return host == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        raise SystemExit(f"Cannot listen on {host}:{port}: {error}. Try another --port.") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def require_guarded(settings: Settings, host: str) -> None:
    if not (is_loopback(host) or settings.allow_open):
        from service.store import keys, migrate  # noqa: PLC0415 (slow, and seldom needed)

        with migrate.open_database(settings.database, patience=60).reading() as connection:
            if not keys.exist(connection):
                raise SystemExit(
                    f"Without keys, anyone who can reach {host} could read and delete everything. "
                    "Run `stormtail keys create` first or, on a trusted network, add --allow-open."
                )
