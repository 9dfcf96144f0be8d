"""The errors of the cross-sections and fields of `rse.scatter`, against finite elements."""

import numpy as np

import rse
from rse.compendium.verdicts import load

from ..bodies import DEVICES, ON_LAYERS, elliptical
from ..bodies.large import LARGE
from ..bodies.substrates import STANDING
from ..bodies.validation import VALIDATION
from ..markdown import heading, row, table


def cross_section_errors(name, *, stretched=False, stretch=elliptical.STRETCH, **options):
    """Return the relative errors of a device's cross-sections, and their ratios to the estimates.

    Both arrays hold the extinction at each wavelength of the reference, followed by the absorption
    if the device absorbs. The light travels towards -z. If `stretched` is true, the device is made
    elliptical by the fraction `stretch`. The `options` are passed to `rse.scatter`.
    """
    device = DEVICES[name]
    listed = load(name)["lit_from_above"]
    wavelength = [point["wavelength"] for point in listed]
    body = elliptical.bodies(device, stretch) if stretched else device.for_rse()
    result = rse.scatter(body, wavelength=wavelength, **device.surroundings, **options)
    computed = vars(result.cross_sections("-z", "x"))
    keys = ["extinction", "absorption"] if listed[0]["absorption"] else ["extinction"]
    errors = np.array([abs(computed[key] / [point[key] for point in listed] - 1) for key in keys])
    return errors.ravel(), (errors / result.error).ravel()


def print_spectrum_table(names, *, stretched=False):
    """Print the errors of the cross-sections of these devices, with a row for each device.

    Each device is solved with the direction of the light given, and again for all directions at
    once. The second calculation is left out for a large or a `stretched` (slightly elliptical)
    device, for which it takes minutes.
    """
    columns = (
        "Largest relative error",
        "Values within the error estimate",
        "True / estimated error, largest",
    )
    table("Body", *columns, *(f"{column} (no `direction`)" for column in columns))

    def cells(error, ratio):
        return f"{error.max():.0e}", f"{np.sum(ratio <= 1)} of {ratio.size}", f"{ratio.max():.2f}"

    directed, general = [], []
    for name in names:
        directed.append(cross_section_errors(name, direction="-z", stretched=stretched))
        if name in LARGE or stretched:
            row(name, *cells(*directed[-1]), "", "", "")
            continue
        general.append(cross_section_errors(name))
        row(name, *cells(*directed[-1]), *cells(*general[-1]))
    row("All", *cells(*np.hstack(directed)), *(cells(*np.hstack(general)) if general else [""] * 3))


def report_normal_incidence():
    """Print the section on the cross-sections of the calibration bodies."""
    heading(
        "Cross-sections of the calibration bodies",
        "The extinction and any absorption for light from above, at seven wavelengths and the "
        "default `tol=1e-3`, are compared with finite elements. `scatter` is called with "
        '`direction="-z"` and, for the last three columns, without a `direction`, which is too '
        "slow for the large bodies.",
    )
    with_spectrum = (name for name in DEVICES if load(name)["lit_from_above"])
    print_spectrum_table(name for name in with_spectrum if name not in VALIDATION | ON_LAYERS)


def oblique_errors(name):
    """Return the largest relative errors of a device's extinction and field, for oblique light.

    The result maps the z component of each direction of the light to these two errors. They are the
    largest over both polarisations and, for the field, over the device's probe points.
    """
    device = DEVICES[name]
    cases = load(name)["oblique"]
    result = rse.scatter(device.for_rse(), wavelength=cases[0]["wavelength"], **device.surroundings)
    errors = {}
    for case in cases:
        light = case["direction"], case["polarization"]
        true = np.array(case["field"]["re"]) + 1j * np.array(case["field"]["im"])
        (field,) = result.field(device.probes, *light)
        field_error = np.linalg.norm(field - true, axis=1) / np.linalg.norm(true, axis=1)
        extinction_error = abs(result.cross_sections(*light).extinction[0] / case["extinction"] - 1)
        errors.setdefault(light[0][2], []).append((extinction_error, field_error.max()))
    return {cosine: np.max(pairs, axis=0) for cosine, pairs in errors.items()}


def report_oblique_incidence():
    """Print the section on oblique light on bodies on substrates."""
    heading(
        "Oblique light on a substrate",
        "The extinction and the total field at one wavelength, for both polarisations, are "
        "compared with finite elements. The field is compared at six to eight points in the body, "
        "around it and in the substrate, relative to its magnitude at each point.",
    )
    table(
        "Body",
        "Light, and its angle to the normal",
        "Largest relative error of the extinction",
        "Largest relative error of the field",
    )
    for name in (name for name, device in STANDING.items() if device.probes):
        for cosine, errors in oblique_errors(name).items():
            side = "below" if cosine > 0 else "above"
            light = f"From {side}, at {np.degrees(np.arccos(abs(cosine))):.0f}°"
            row(name, light, *(f"{error:.0e}" for error in errors))
