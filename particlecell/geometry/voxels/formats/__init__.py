"""The files that a scan may come in. Each is opened as a `Stack`, which is indexed [z, y, x]."""
