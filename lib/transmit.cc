// The encoder, the relays and the channels, compiled once for each vector instruction set.
#include "targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "transmit.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace ddstc::HWY_NAMESPACE {
namespace {

#include "simd/lanes.h"
#include "simd/schemes.h"
#include "simd/encoder.h"
#include "simd/random.h"
#include "simd/channel.h"

void encode_frames(const CodeTables& code, FrameCursor& cursor, const EncodeJob& job)
{
    run_with_scheme<Encoding>(code, 1, cursor, job);
}

} // namespace
} // namespace ddstc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ddstc {

HWY_EXPORT(encode_frames);
HWY_EXPORT(mix_cycles);
HWY_EXPORT(sum_sinusoids);

void encode(const CodeTables& code, FrameCursor& cursor, const EncodeJob& job)
{
    HWY_DYNAMIC_DISPATCH(encode_frames)(code, cursor, job);
}

void mix(const MixTables& tables, const MixJob& job) { HWY_DYNAMIC_DISPATCH(mix_cycles)(tables, job); }

void doppler(const DopplerJob& job) { HWY_DYNAMIC_DISPATCH(sum_sinusoids)(job); }

} // namespace ddstc
#endif
