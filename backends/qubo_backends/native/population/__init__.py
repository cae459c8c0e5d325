"""The kernel for sparse plain models: replicas annealed side by side, and then recombined."""
