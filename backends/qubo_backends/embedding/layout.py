"""The former names of `qubo_backends.embedding.embedded`, for backends written with them."""

from qubo_backends.embedding.embedded import EmbeddedModel as Layout
from qubo_backends.embedding.embedded import embed_terms as lay_out

__all__ = ["Layout", "lay_out"]
