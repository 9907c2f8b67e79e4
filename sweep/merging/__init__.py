"""Joins results folders of one study, computed on different machines, into one."""
