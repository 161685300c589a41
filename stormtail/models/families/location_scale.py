"""The chain rule that all families share."""

from stormtail.models.families.family import Derivatives
from stormtail.numerics.marks import inline

Standard = tuple[float, float, float, float, float, float]
"""A function h(z, shape) and its derivatives in z, zz, shape, shape twice, and z and shape."""


@inline
def location_scale(
    z: float, precision: float, log_scale: float, standard: Standard, density: float
) -> Derivatives:
    """Derivatives of density · log σ + h(z, shape), where z = (y − μ) · precision."""
    h, hz, hzz, hx, hxx, hzx = standard
    stretch = hz + z * hzz
    return (
        density * log_scale + h,
        -hz * precision,
        density - z * hz,
        hx,
        hzz * precision * precision,
        stretch * precision,
        -hzx * precision,
        z * stretch,
        -z * hzx,
        hxx,
    )
