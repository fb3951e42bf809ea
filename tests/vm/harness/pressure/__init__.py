# SPDX-License-Identifier: GPL-2.0
"""Flooded disks and full memory, for the scenarios and for the benchmark."""
