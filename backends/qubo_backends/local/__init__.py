"""Plain solvers on this machine: those of Ocean, any dimod sampler, and an exact one."""
