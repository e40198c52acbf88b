// The simulator's own kernels, compiled once for each vector instruction set.
#include "common/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sim/vector_kernels.cc"
#include <hwy/foreach_target.h>

#include "sim/simd/dpsk.h"
#include "sim/simd/unfolding.h"
#include "sim/simd/white_noise.h"

#if HWY_ONCE
namespace ddstc {

DDSTC_DISPATCH(detect_dpsk);
DDSTC_DISPATCH(unfold_noise);
DDSTC_DISPATCH(white_noise);

void encode_dpsk(const DpskFrames& shape, const uint32_t* words, Sample* symbols)
{
    const uint32_t mask = (uint32_t{1} << shape.bits) - 1;
    std::vector<uint32_t> ranks(mask + 1);
    std::vector<Sample> points(mask + 1);
    for (uint32_t rank = 0; rank <= mask; ++rank) {
        ranks[rank ^ rank >> 1] = rank;
        points[rank] = std::polar(1.0, 2 * M_PI * rank / (mask + 1));
    }
    for (size_t frame = 0; frame < shape.frames; ++frame) {
        *symbols++ = points[0];
        for (size_t i = 0, rank = 0; i < shape.words_per_frame; ++i) {
            rank += ranks[*words++ & mask];
            *symbols++ = points[rank & mask];
        }
    }
}

} // namespace ddstc
#endif
