find_package(pybind11 2.10 CONFIG QUIET)
if(NOT pybind11_FOUND)
  message(FATAL_ERROR "pybind11 2.10 or later is missing. On Debian and Ubuntu: sudo apt-get install pybind11-dev")
endif()
find_path(HIGHWAY_INCLUDE_DIR hwy/highway.h)
find_library(HIGHWAY_LIBRARY hwy)
if(NOT HIGHWAY_INCLUDE_DIR OR NOT HIGHWAY_LIBRARY)
  message(FATAL_ERROR
    "Highway, the library of vector instructions, is missing. Install libhwy-dev (Debian, Ubuntu), "
    "highway-devel (Fedora) or libhwy (conda-forge). Or install a wheel of gr-ddstc, which carries it.")
endif()

# pybind11 costs each source file 20 s, so the bindings compile as one. They hold no loop for -O3 to speed up.
file(GLOB bindings CONFIGURE_DEPENDS bindings/*.cc)
pybind11_add_module(_kernels NO_EXTRAS ${bindings})
set_target_properties(_kernels PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_compile_options(_kernels PRIVATE $<$<CONFIG:Release>:-O2>)
target_link_libraries(_kernels PRIVATE algorithms)

# The longest to compile come first, so that no core is left with one of them at the end.
file(GLOB_RECURSE kernels CONFIGURE_DEPENDS common/*.cc paper/*.cc sim/*.cc link/*.cc)
set(receivers ${CMAKE_CURRENT_SOURCE_DIR}/paper/receivers.cc ${CMAKE_CURRENT_SOURCE_DIR}/paper/sequence.cc)
list(REMOVE_ITEM kernels ${receivers})
add_library(algorithms OBJECT ${receivers} ${kernels})
set_target_properties(algorithms PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
target_compile_features(algorithms PUBLIC cxx_std_17)
target_include_directories(algorithms PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_include_directories(algorithms SYSTEM PRIVATE ${HIGHWAY_INCLUDE_DIR})
target_link_libraries(algorithms PUBLIC ${HIGHWAY_LIBRARY})
target_compile_options(algorithms PUBLIC -Wall -Wextra $<$<BOOL:${DDSTC_WERROR}>:-Werror>)
# Contraction would let a loop's first pass round differently from the rest, and so make results depend on the
# chunk size.
target_compile_options(algorithms PRIVATE -ffp-contract=off -fno-math-errno)
# GCC cannot see that arrays sized for 64 relays are filled as far as they are read.
set_source_files_properties(${receivers} PROPERTIES COMPILE_OPTIONS $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
# Its one short loop is a fifth slower where it happens to straddle a cache line.
set_source_files_properties(common/level.cc PROPERTIES COMPILE_OPTIONS $<$<CXX_COMPILER_ID:GNU>:-falign-loops=64>)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
  # Highway marks its NEON functions +crypto, and GCC will not inline them into the implicit constructors of our
  # structs, which lack that mark. No such instruction is emitted, so boards without them run this too.
  target_compile_options(algorithms PRIVATE -march=armv8-a+crypto)
endif()

if(DDSTC_ONLY_TARGET)
  target_compile_definitions(algorithms PRIVATE "HWY_DISABLED_TARGETS=~(HWY_${DDSTC_ONLY_TARGET}|HWY_EMU128|HWY_SCALAR)")
endif()
if(DDSTC_SANITIZE)
  # The checks left out are slow to compile, and AddressSanitizer or a crash shows most of what they would.
  target_compile_options(algorithms PRIVATE -O1 -g1 -include ${CMAKE_CURRENT_SOURCE_DIR}/common/no_forced_inlining.h
    -fsanitize=address,undefined -fno-sanitize-recover=all
    -fno-sanitize=null,object-size,pointer-overflow,vptr -fno-sanitize-address-use-after-scope)
  # The bindings only check sizes and hand pointers on, and are not instrumented.
  target_compile_options(_kernels PRIVATE -O0)
  target_link_options(_kernels PRIVATE -fsanitize=address,undefined)
endif()
