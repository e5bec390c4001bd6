"""Stages: each reads the workspace, calls solvers and writes results."""
