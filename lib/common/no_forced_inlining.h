// The sanitizers' build includes this first. Checks in every inlined copy of a function take minutes to compile.
#pragma once

#include <hwy/base.h>

#undef HWY_INLINE
#define HWY_INLINE inline
