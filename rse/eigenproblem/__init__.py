"""Step 5: the eigenvalues, in one basis or along a ladder of them."""
