cmake_minimum_required(VERSION 3.18)
file(STRINGS python/gr_ddstc/version.py version_line REGEX "^__version__")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(gr-ddstc VERSION ${version} LANGUAGES CXX
  DESCRIPTION "Distributed differential space-time coding for GNU Radio")

option(DDSTC_WERROR "Treat compiler warnings as errors" OFF)
option(DDSTC_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
set(DDSTC_ONLY_TARGET "" CACHE STRING "The one Highway target, such as AVX2, to build beside the portable path; all if empty")
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Release or Debug" FORCE)
endif()

include(cmake/python.cmake)
add_subdirectory(lib)
include(cmake/tags.cmake)

set(package_dir ${DDSTC_PYTHON_DIR}/gr_ddstc)
install(TARGETS ${modules} DESTINATION ${package_dir})
install(DIRECTORY python/gr_ddstc/ DESTINATION ${package_dir} PATTERN "__pycache__" EXCLUDE PATTERN "*.so" EXCLUDE)
if(SKBUILD)
  # A wheel cannot reach Companion's folders; `ddstc register` links these there.
  install(DIRECTORY grc examples DESTINATION ${package_dir})
else()
  include(cmake/install.cmake)
  include(cmake/testing.cmake)
endif()
