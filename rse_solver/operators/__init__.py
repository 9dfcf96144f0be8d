"""The matrices of the expansion: the perturbation V, and the static modes eliminated."""
