"""Shader source that is generated from a convention."""
