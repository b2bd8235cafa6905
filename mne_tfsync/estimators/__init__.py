"""Kernels run over a surveyed recording, in bounded blocks and on threads."""
