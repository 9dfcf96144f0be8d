"""
Put a silicon disk on a silicon-on-insulator wafer
==================================================

See how the buried oxide sets the Q of a disk's mode, and where the scattered light goes.

A silicon-on-insulator wafer has a thin silicon film, a buried oxide, and a thick silicon base. The
disk is etched from the film. The base reflects some of the disk's radiation back to it, and any
film that the etch leaves behind guides light away.
"""

import matplotlib.pyplot as plt
import numpy as np

import rse

# %%
# Describe the disk
# -----------------
# Silicon and its oxide are transparent near 1550 nm, and we neglect their dispersion. The surface
# of the substrate is always z = 0, so the centre of the disk lies at half its height.

silicon = rse.from_index(3.5)
oxide = rse.from_index(1.45)
disk = rse.Cylinder(radius=450, height=340, center=(0, 0, 170), eps=silicon)

# %%
# Vary the thickness of the oxide
# -------------------------------
# We follow the mode with m = 3. Through a thin oxide, its evanescent field leaks into the base, and
# Q is low. On a thicker oxide, Q approaches its value on pure oxide. It oscillates about that
# value, because the wave that the base reflects returns with a phase that depends on the thickness.

search = {"wavelength": (1480, 1650), "unit": "nm", "m": 3, "min_q": 12, "tol": 1e-3}
thicknesses = [100, 200, 300, 450, 600, 800, 1050]
wafers = [rse.Layers([(oxide, thickness)], below=silicon) for thickness in thicknesses]
modes = [rse.solve(disk, substrate=wafer, **search).item() for wafer in wafers]
on_oxide = rse.solve(disk, substrate=oxide, **search).item()

q = np.array([mode.q for mode in modes])
for thickness, mode in zip(thicknesses, modes, strict=True):
    print(f"{thickness:4} nm of oxide: {mode.wavelength:.0f} nm, Q = {mode.q:.0f}")
print(f"      Pure oxide: {on_oxide.wavelength:.0f} nm, Q = {on_oxide.q:.0f}")

# %%
# Find where the scattered light goes
# -----------------------------------
# Suppose that the etch stops early, and leaves 100 nm of the film around and under the disk. This
# film is a waveguide. `up_and_down` gives the shares of the scattered power that reach the far
# field in the air and below the film. No layer absorbs, so the rest of the power travels along the
# film. For light from above, this share is about a quarter at 1400 nm, but below 1% at 1800 nm.
#
# Here we leave out the base, and take the oxide as infinitely thick. On the complete wafer, the
# guided light slowly leaks into the base, so `up_and_down` would count it as going downwards.

film = rse.Layers([(silicon, 100)], below=oxide)
low_disk = rse.Cylinder(radius=450, height=240, center=(0, 0, 120), eps=silicon)
light = {"direction": "-z", "tol": 1e-2}
spectrum = rse.scatter(low_disk, wavelength=(1400, 2200), points=81, substrate=film, **light)

scattering = spectrum.cross_sections().scattering / 1e6  # in µm²
upwards, downwards = spectrum.up_and_down().T
guided = 1 - upwards - downwards
for row in (0, 40):
    print(f"At {spectrum.wavelength[row]:.0f} nm, the film guides {guided[row]:.1%} of the power.")

# %%
# Draw the results
# ----------------
# The middle picture shows the mode on the thinnest oxide. Its field reaches into the base.

figure, (left, middle, right) = plt.subplots(1, 3, figsize=(12, 3.6), layout="constrained")
left.plot(thicknesses, q, "o-", label="on the wafer")
left.axhline(on_oxide.q, color="gray", linestyle=":", label="on pure oxide")
left.set(xlabel="thickness of the oxide (nm)", ylabel="Q of the mode with m = 3")
left.legend(fontsize="small")

modes[0].plot_field(plane="xz", ax=middle)

labels = ["into the air", "into the oxide", "along the film"]
right.stackplot(spectrum.wavelength, scattering * [upwards, downwards, guided], labels=labels)
right.set(xlabel="wavelength (nm)", ylabel="scattering cross-section (µm²)", xlim=(1400, 2200))
right.legend(fontsize="small")
plt.show()
