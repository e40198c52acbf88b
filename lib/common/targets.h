// Chooses the Highway targets to compile. Include it before any Highway header.
//
// A source file is compiled once for every target, so the headers in the simd/ folders use Highway's toggling
// include guard, which lets each in again for the next target.
#pragma once

// The kernels keep vectors in arrays, which rules out the sizeless types of SVE and RVV. The x86
// targets below AVX2 would add compile time for CPUs too slow for a radio.
#ifndef HWY_DISABLED_TARGETS
#define HWY_DISABLED_TARGETS (~(HWY_AVX3 | HWY_AVX2 | HWY_NEON | HWY_EMU128 | HWY_SCALAR))
#endif
#define HWY_COMPILE_ALL_ATTAINABLE

// Defines the Kernel `name`, which a header declares, from the function of that name in each target's namespace.
#define DDSTC_DISPATCH(name)                                                                                           \
    decltype(name) name = {                                                                                            \
        {HWY_CHOOSE_AVX3(name), HWY_CHOOSE_AVX2(name), HWY_CHOOSE_NEON(name), HWY_CHOOSE_FALLBACK(name)}}

#include "common/vector_paths.h"

#include <hwy/aligned_allocator.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>
#include <type_traits>
