"""
Find the gap plasmon of a nanoparticle on a mirror
==================================================

Compute the gap plasmon of a gold sphere above a gold mirror, its field, and its spectrum.

The sphere and its image in the mirror act as a pair of particles with a very narrow gap. Their
plasmon confines light to this gap. Its dipole is vertical, so only light with a vertical electric
field excites it.
"""

import matplotlib.pyplot as plt
import numpy as np

import rse

# %%
# Describe the particle and the mirror
# ------------------------------------
# The mirror is thick gold with an oxide spacer of 1 nm. `Layers` lists the layers downwards from
# z = 0, so the surface of the gold is at z = -1 nm. The sphere has a diameter of 80 nm. We leave a
# further 1 nm below it, which represents the molecules that coat it.

gold = rse.material("Au", "Johnson")
mirror = rse.Layers([(rse.from_index(1.45), 1)], below=gold)
particle = rse.Sphere(radius=40, center=(0, 0, 41), eps=gold)

# %%
# Find the gap plasmon
# --------------------
# A mode with a vertical dipole has m = 0. Its Q includes all losses: radiation, absorption in the
# sphere and in the mirror, and the surface plasmons that travel away along the mirror.

surroundings = {"unit": "nm", "substrate": mirror}
mode = rse.solve(particle, wavelength=(570, 800), m=0, tol=1e-3, **surroundings).item()
print(f"The gap plasmon is at {mode.wavelength:.0f} nm, with Q = {mode.q:.1f} ± {mode.q_error:.1f}")

# %%
# Map its field in the gap
# ------------------------
# `field` takes points anywhere, also in the spacer and in the gold. The field is strongest between
# the sphere and the spacer. In the spacer it is weaker by the factor 2.1, which is the spacer's
# permittivity, because the normal component of the displacement field is continuous.

x, z = np.meshgrid(np.linspace(-20, 20, 81), np.linspace(-3.95, 7.95, 120))
strength = np.linalg.norm(mode.field(np.stack([x, 0 * x, z], axis=-1)), axis=-1)

# %%
# Compute the spectrum
# --------------------
# The light comes from above, at 60° to the normal. With p polarisation, its electric field lies in
# the plane of incidence, and the extinction peaks at the gap plasmon. With s polarisation, the
# field is horizontal, and this peak is absent.
#
# On a metal, "scattering" includes the light that the mirror absorbs or carries away as surface
# plasmons. `up_and_down` gives the share that reaches the far field. At the peak, this share is
# only about a fifth.

sine, cosine = np.sin(np.radians(60)), np.cos(np.radians(60))
light = {"direction": (sine, 0, -cosine), "tol": 1e-2}
spectrum = rse.scatter(particle, wavelength=(500, 800), points=101, **light, **surroundings)

p_light = spectrum.cross_sections(polarization="p")
s_light = spectrum.cross_sections(polarization="s")
upwards = spectrum.up_and_down(polarization="p")[:, 0]

peak = p_light.extinction.argmax()
print(f"The extinction peaks at {spectrum.wavelength[peak]:.0f} nm.")
print(f"There, {upwards[peak]:.0%} of the scattered power reaches the far field.")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
left.plot(spectrum.wavelength, p_light.extinction, label="extinction, p")
left.plot(spectrum.wavelength, upwards * p_light.scattering, label="far field, p")
left.plot(spectrum.wavelength, s_light.extinction, label="extinction, s")
left.axvline(mode.wavelength, color="gray", linestyle=":", label="gap plasmon")
left.set(xlabel="wavelength (nm)", ylabel="cross-section (nm²)")
left.legend(fontsize="small")

picture = right.pcolormesh(x, z, strength / strength.max(), cmap="inferno", vmin=0)
right.add_patch(plt.Circle((0, particle.center[2]), particle.radius, fill=False, color="white"))
for height in (0, -1):
    right.axhline(height, color="white", linewidth=0.5)
for name, height in (("sphere", 5), ("mirror", -2.7)):
    right.text(0, height, name, color="white", horizontalalignment="center")
right.set(xlabel="x (nm)", ylabel="z (nm)", xlim=(-20, 20), ylim=(-4, 8))
figure.colorbar(picture, label="|E| of the gap plasmon (relative)")
plt.show()
