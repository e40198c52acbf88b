// The preamble search, compiled once for each vector instruction set.
#include "preamble.h"
#include "targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "preamble.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace ddstc::HWY_NAMESPACE {
namespace {

#include "simd/lanes.h"
#include "simd/patterns.h"

} // namespace
} // namespace ddstc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ddstc {

HWY_EXPORT(score_patterns);

void match_patterns(const PatternJob& job) { HWY_DYNAMIC_DISPATCH(score_patterns)(job); }

} // namespace ddstc
#endif
