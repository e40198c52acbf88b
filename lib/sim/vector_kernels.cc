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

void add_white_noise(const CombineJob& job)
{
    constexpr size_t kPiece = 2048; // whole pages of noise, which stay in the L1 cache
    const Sample ones[2] = {1, 1};
    const bool conjugates[2] = {};
    const LinearCombiner adder(ones, conjugates, 2, 1, false);
    // The deviation becomes the gain of a second path, and a combiner wants one more line after that.
    std::vector<Sample> noise(kPiece), gains(job.gains, job.gains + 2 * job.rows);
    gains.resize(3 * job.rows);
    CombineJob piece = job;
    piece.gains = gains.data();
    piece.noisy = false;
    for (size_t done = 0; done < job.cycles; done += piece.cycles) {
        const uint64_t first = job.noise.first_cycle + done;
        piece.cycles = std::min<size_t>(kPiece - first % kPiece, job.cycles - done);
        piece.first_row = done / job.hold, piece.elapsed = done % job.hold;
        piece.inputs = {job.inputs[0] + done, noise.data()};
        piece.out = job.out + done;
        white_noise(job.noise.seed, job.noise.stream, first, piece.cycles, noise.data());
        combine(adder, piece);
    }
}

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
