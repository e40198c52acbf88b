// The sequence receiver, compiled once for each vector instruction set.
#include "common/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "paper/sequence.cc"
#include <hwy/foreach_target.h>

#include "paper/simd/decoder.h"
#include "paper/simd/sequence.h"

HWY_BEFORE_NAMESPACE();
namespace ddstc::HWY_NAMESPACE {
namespace {

template <class Scheme>
struct BySequence {
    static DecodeCounts run(const Scheme& scheme, Decoder& decoder, const DecodeJob& job)
    {
        return run_receiver<Sequence>(is_axial(decoder.code), scheme, decoder, job);
    }
};

DecodeCounts decode_sequences(Decoder& decoder, const DecodeJob& job)
{
    return run_with_scheme<BySequence>(decoder.code, decoder.antennas, decoder, job);
}

} // namespace
} // namespace ddstc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ddstc {

DDSTC_DISPATCH(decode_sequences);

} // namespace ddstc
#endif
