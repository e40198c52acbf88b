// The encoder, compiled once for each vector instruction set.
#include "common/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "paper/encoder.cc"
#include <hwy/foreach_target.h>

#include "paper/simd/encoder.h"

HWY_BEFORE_NAMESPACE();
namespace ddstc::HWY_NAMESPACE {
namespace {

void encode_frames(const CodeTables& code, FrameCursor& cursor, const EncodeJob& job)
{
    run_with_scheme<Encoding>(code, 1, code, cursor, job);
}

} // namespace
} // namespace ddstc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ddstc {

DDSTC_DISPATCH(encode_frames);

} // namespace ddstc
#endif
