# SPDX-License-Identifier: MIT
cmake_minimum_required(VERSION 3.25)
project(huc-kwin CXX C)

set(CMAKE_CXX_STANDARD 23)
set(CMAKE_AUTOMOC ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(RUST_LIBRARY "" CACHE FILEPATH "libhuc_kwin.a, from cargo build --release --package huc-kwin")

find_package(ECM REQUIRED NO_MODULE)
set(CMAKE_MODULE_PATH ${ECM_MODULE_PATH})
find_package(Qt6 REQUIRED Core DBus Widgets)
find_package(KWin REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(LEDGER REQUIRED huc-ledger)
pkg_check_modules(OTHERS REQUIRED IMPORTED_TARGET wayland-server xcb-res)
include(GNUInstallDirs)

# The plugin reads KWin's private state, whose meaning can change although it still compiles.
set(KNOWN_SERIES 6.3 6.7)
if(NOT "${KWin_VERSION_MAJOR}.${KWin_VERSION_MINOR}" IN_LIST KNOWN_SERIES)
    list(JOIN KNOWN_SERIES " and " known)
    message(FATAL_ERROR "This is KWin ${KWin_VERSION}, and HuC's plugin knows only ${known}")
endif()
math(EXPR series "100 * ${KWin_VERSION_MAJOR} + ${KWin_VERSION_MINOR}")

add_library(huc MODULE plugin.cpp windows.cpp)
set_target_properties(huc PROPERTIES PREFIX "")
target_compile_definitions(huc PRIVATE KWIN_SERIES=${series})
target_compile_options(huc PRIVATE -Wall -Wextra)
# With every symbol bound at once, a KWin that lacks one does not load the plugin.
target_link_options(huc PRIVATE "LINKER:--exclude-libs,ALL,--gc-sections,--no-undefined,-z,now")
target_link_libraries(huc PRIVATE KWin::kwin Qt6::DBus Qt6::Widgets ${RUST_LIBRARY}
    ${LEDGER_LIBDIR}/libhuc-ledger.a PkgConfig::OTHERS m)
install(TARGETS huc DESTINATION ${CMAKE_INSTALL_LIBDIR}/qt6/plugins/kwin/plugins)
