// Detects DPSK with one symbol in each lane. The phase gives the decision, so its cost does not grow with M.
#if defined(DDSTC_SIM_DPSK_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DDSTC_SIM_DPSK_H
#undef DDSTC_SIM_DPSK_H
#else
#define DDSTC_SIM_DPSK_H
#endif

#include "common/simd/lanes.h"
#include "sim/dpsk.h"

HWY_BEFORE_NAMESPACE();
namespace ddstc::HWY_NAMESPACE {
namespace {

// The phases of kAbreast vectors, in turns. Silence has 0. The polynomial is a minimax fit of atan x / 2 pi from 0 to
// 1, good to 3e-7 radians.
HWY_INLINE void find_phases(const V* re, const V* im, V* turns)
{
    V x[kAbreast];
    for (size_t k = 0; k < kAbreast; ++k) {
        const V along = hn::Abs(re[k]), across = hn::Abs(im[k]);
        x[k] = hn::Min(along, across) / hn::Max(hn::Max(along, across), splat(std::numeric_limits<float>::min()));
        turns[k] = splat(0.0010841073f);
    }
    for (const float term : {-0.005348209f, 0.012672424f, -0.021061477f, 0.031525107f, -0.053026237f, 0.15915432f})
        for (size_t k = 0; k < kAbreast; ++k)
            turns[k] = hn::MulAdd(x[k] * x[k], turns[k], splat(term));
    for (size_t k = 0; k < kAbreast; ++k) {
        const V octant = turns[k] * x[k];
        const V quadrant = choose(hn::Abs(im[k]) > hn::Abs(re[k]), splat(0.25f) - octant, octant);
        turns[k] = hn::CopySignToAbs(choose(re[k] < splat(0.0f), splat(0.5f) - quadrant, quadrant), im[k]);
    }
}

// Each real part in the place of its imaginary part, and the reverse. With one lane, `half` says which of them it is.
HWY_INLINE V load_swapped(const float* from, [[maybe_unused]] size_t half)
{
#if HWY_TARGET == HWY_SCALAR
    return splat(from[half ? -1 : 1]);
#else
    return hn::Reverse2(Floats(), hn::LoadU(Floats(), from));
#endif
}

// The sum of y[t + 1] conj(y[t]) over the branches, for a vector of t from `at`. Only `left` of them exist.
HWY_INLINE void sum_products(const std::vector<const Sample*>& branches, size_t at, size_t left, V& re, V& im)
{
    // The real products are added up as they lie, so that only their sums are parted into real and imaginary.
    V dots[2] = {splat(0.0f), splat(0.0f)}, crosses[2] = {splat(0.0f), splat(0.0f)};
    float padded[2 * kLanes + 2];
    for (const Sample* branch : branches) {
        const float* y = parts(branch + at);
        if (HWY_UNLIKELY(left < kLanes)) {
            std::fill(std::copy_n(y, 2 * left + 2, padded), std::end(padded), 0.0f);
            y = padded;
        }
        for (size_t half = 0; half < 2; ++half, y += kLanes) {
            const V last = hn::LoadU(Floats(), y);
            dots[half] = hn::MulAdd(hn::LoadU(Floats(), y + 2), last, dots[half]);
            crosses[half] = hn::MulAdd(load_swapped(y + 2, half), last, crosses[half]);
        }
    }
    float sums[2][2 * kLanes];
    for (size_t half = 0; half < 2; ++half) {
        hn::StoreU(dots[half], Floats(), sums[0] + half * kLanes);
        hn::StoreU(crosses[half], Floats(), sums[1] + half * kLanes);
    }
    V im_im, re_im;
    hn::LoadInterleaved2(Floats(), sums[0], re, im_im);
    hn::LoadInterleaved2(Floats(), sums[1], im, re_im);
    re = re + im_im, im = im - re_im;
}

void detect_dpsk(const DpskFrames& shape, const std::vector<const Sample*>& branches, uint32_t* words)
{
    if (shape.frames == 0)
        return;
    // Also the step from each frame into the next, which keeps the lanes full when frames are short.
    const size_t steps = shape.symbols() - 1, points = size_t{1} << shape.bits;
    std::vector<uint32_t> labels(steps + kAbreast * kLanes);
    for (size_t first = 0; first < steps; first += kAbreast * kLanes) {
        V re[kAbreast], im[kAbreast], turns[kAbreast];
        for (size_t k = 0; k < kAbreast; ++k) {
            const size_t at = std::min(first + k * kLanes, steps);
            sum_products(branches, at, steps - at, re[k], im[k]);
        }
        find_phases(re, im, turns);
        for (size_t k = 0; k < kAbreast; ++k) {
            const U rank = hn::BitCast(Words(), hn::NearestInt(turns[k] * splat(points))) & splat_word(points - 1);
            hn::StoreU(rank ^ hn::ShiftRight<1>(rank), Words(), &labels[first + k * kLanes]);
        }
    }
    for (size_t frame = 0; frame < shape.frames; ++frame)
        words = std::copy_n(&labels[frame * (shape.words_per_frame + 1)], shape.words_per_frame, words);
}

} // namespace
} // namespace ddstc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
