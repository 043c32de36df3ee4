"""Readers and writers of file formats, including Clipspace's own. Nothing here imports bpy."""
