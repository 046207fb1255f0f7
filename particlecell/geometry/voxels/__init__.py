"""Cells that are meshed on a grid of cubes: random packings and segmented scans."""
