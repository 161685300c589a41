"""API keys. Only a hash is stored, and a plain one will do, since the secret is 256 random bits."""

import hashlib
import secrets
from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import Connection, bindparam, func, insert, select, update

from service.store.database import DEFAULT_WORKSPACE, AnyRow, now
from service.store.tables import api_keys

_ANY = select(api_keys.c.id).limit(1)
_BY_HASH = select(api_keys.c.id, api_keys.c.workspace, api_keys.c.read_only).where(
    api_keys.c.hash == bindparam("hash"), api_keys.c.revoked_at.is_(None)
)


@dataclass(frozen=True)
class Caller:
    key_id: str = ""
    """Empty where the service has no keys."""
    workspace: str = DEFAULT_WORKSPACE
    read_only: bool = False


def _hash(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()


def create(
    connection: Connection, workspace: str, name: str | None, read_only: bool
) -> tuple[str, str]:
    """Its id, and the key itself, which cannot be seen again."""
    key = f"st_{(key_id := secrets.token_hex(5))}_{secrets.token_hex(32)}"
    row = {
        "id": key_id,
        "workspace": workspace,
        "name": name,
        "read_only": read_only,
        "hash": _hash(key),
    }
    connection.execute(insert(api_keys).values(created_at=now(connection)), row)
    return key_id, key


def listed(connection: Connection) -> Sequence[AnyRow]:
    return connection.execute(select(api_keys).order_by(api_keys.c.created_at)).all()


def revoke(connection: Connection, key_id: str) -> bool:
    """The row stays, so that revoking the last key does not open the service."""
    moment = func.coalesce(api_keys.c.revoked_at, now(connection))
    return (
        connection.execute(
            update(api_keys).where(api_keys.c.id == key_id).values(revoked_at=moment)
        ).rowcount
        == 1
    )


def exist(connection: Connection) -> bool:
    return connection.execute(_ANY).first() is not None


def identify(connection: Connection, key: str | None) -> Caller | None:
    """None if a key is needed, and this is none."""
    if key and (row := connection.execute(_BY_HASH, {"hash": _hash(key)}).first()):
        return Caller(key_id=row.id, workspace=row.workspace, read_only=row.read_only)
    return None if exist(connection) else Caller()
