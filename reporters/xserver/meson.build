# SPDX-License-Identifier: MIT
srcs_huc = [
    'huc_frame.c',
    'huc_kernel.c',
    'huc_ledger.c',
    'huccapture.c',
    'hucframe.c',
    'hucinit.c',
    'hucinput.c',
    'hucoutput.c',
    'hucroles.c',
    'hucscreen.c',
    'hucvisible.c',
]

libxserver_huc = static_library('libxserver_huc',
    srcs_huc,
    include_directories: inc,
    dependencies: common_dep,
)
