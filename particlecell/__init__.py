from particlecell import runtime
runtime.set_defaults()
