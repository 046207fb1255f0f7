"""Measured data: a cycler's file becomes a `Recording`, and its current becomes segments. Nothing here loads Firedrake.

The modules below `recording` raise `InputError` without the file's name, which `recording.read` adds.
"""
