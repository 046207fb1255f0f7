"""The model as UFL forms: a module for each balance law of docs/model.md.

Conventions, which hold in every module:

- Units are SI, and every form is written on the reference mesh. No form knows the dimension.
- Discharge current is positive. The reaction current is positive out of a particle.
- A function returns a residual, which is zero at the solution.
- A time derivative is (now - past) / step, where `past` blends the two earlier states (see `fields.Clock`).
  Balances with one are multiplied by `step`, so a step of zero holds lithium, salt and heat as they are and
  solves for the potentials alone.
"""
