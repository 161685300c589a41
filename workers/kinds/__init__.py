"""What each kind of job does."""

from collections.abc import Callable

from service.store.database import Database
from service.store.tasks import Claim
from workers.kinds import fit
from workers.output import Output

KINDS: dict[str, Callable[[Database, Claim], Output]] = {"fit": fit.run}
