"""The direct and iterative presets, and the parts that the iterative one supplies to PETSc."""
