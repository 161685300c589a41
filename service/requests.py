"""The bodies of jobs. The API checks them, and a worker reads them again from the store."""

from stormtail.spec.base import Label, Spec
from stormtail.spec.fit import FitSpec
from stormtail.spec.series import InlineSeries


class JobRequest(Spec):
    name: Label | None = None
    """Your own label, by which jobs can be listed. The default is the series' name."""


class FitRequest(FitSpec, JobRequest):
    """One model on one series."""

    series: InlineSeries
