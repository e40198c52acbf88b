// The receivers that decide each cycle at once, compiled once for each vector instruction set.
#include "common/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "paper/receivers.cc"
#include <hwy/foreach_target.h>

#include "paper/simd/decoder.h"

HWY_BEFORE_NAMESPACE();
namespace ddstc::HWY_NAMESPACE {
namespace {

template <class Scheme>
struct AtOnce {
    static DecodeCounts run(const Scheme& scheme, Decoder& decoder, const DecodeJob& job)
    {
        const bool axial = is_axial(decoder.code);
        switch (decoder.receiver) {
        case Receiver::Feedback:
            return run_receiver<Feedback>(axial && !job.llrs, scheme, decoder, job);
        case Receiver::Coherent:
            return FrameDecoder<Scheme, Coherent<Scheme>>(scheme, decoder, job).run();
        default:
            if constexpr (Scheme::kMayBeAxial)
                if (axial && !job.llrs && !job.levels)
                    return FrameDecoder<Scheme, AxialTwoCycle<Scheme>>(scheme, decoder, job).run();
            return run_receiver<TwoCycle>(axial, scheme, decoder, job);
        }
    }
};

DecodeCounts decode_at_once(Decoder& decoder, const DecodeJob& job)
{
    return run_with_scheme<AtOnce>(decoder.code, decoder.antennas, decoder, job);
}

} // namespace
} // namespace ddstc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ddstc {

DDSTC_DISPATCH(decode_at_once);

} // namespace ddstc
#endif
