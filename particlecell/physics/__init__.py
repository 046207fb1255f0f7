"""The model as data: a module for each balance law of docs/model.md, and `model`, which lists them.

Each such module declares a `Submodel`: its fields, the terms of their equations, its laws and its columns.
Conventions, which hold in every module:

- Units are SI, and every form is written on the reference mesh. No form knows the dimension.
- Discharge current is positive. The reaction current is positive out of a particle.
- An equation reads: its `storage` terms = step × its other terms. Each of those is a rate of gain, or a force.
  An equation with no storage says that its terms add up to zero.
- A change over the step is now - past, where `past` blends the two earlier states (see `fields.Clock`).
  So a step of zero holds lithium, salt and heat as they are, and solves for the potentials alone.
- A field that is switched off reads as zero, and a term that is then zero is left out.
"""
