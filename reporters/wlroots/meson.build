# SPDX-License-Identifier: MIT
wlr_files += files(
	'huc_frame.c',
	'huc_kernel.c',
	'huc_ledger.c',
	'input.c',
	'reporter.c',
	'surface.c',
)
if features['xwayland']
	wlr_files += files('xwayland.c')
endif
huc_inc = include_directories('.')
