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

constexpr size_t kStretch = 512; // symbols whose sums stay in the L1 cache

// The phases of kAbreast vectors, in turns. Silence has 0. The polynomial is a minimax fit of atan x / 2 pi from 0 to 1,
// good to 3e-7 radians.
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

// The four real products in y[t + 1] conj(y[t]), added up where they lie. The compiler makes vectors of this loop.
HWY_INLINE void add_products(const float* y, size_t steps, float* HWY_RESTRICT dots, float* HWY_RESTRICT crosses)
{
    for (size_t i = 0; i < 2 * steps; i += 2) {
        dots[i] += y[i + 2] * y[i], dots[i + 1] += y[i + 3] * y[i + 1];
        crosses[i] += y[i + 3] * y[i], crosses[i + 1] += y[i + 2] * y[i + 1];
    }
}

void detect_dpsk(const DpskFrames& shape, const std::vector<const Sample*>& branches, uint32_t* words)
{
    if (shape.frames == 0)
        return;
    // Also the step from each frame into the next, which keeps the lanes full when frames are short.
    const size_t steps = shape.symbols() - 1, points = size_t{1} << shape.bits;
    std::vector<uint32_t> labels(steps + kStretch);
    std::vector<Sample> dots(kStretch), crosses(kStretch);
    for (size_t first = 0; first < steps; first += kStretch) {
        std::fill(dots.begin(), dots.end(), 0), std::fill(crosses.begin(), crosses.end(), 0);
        for (const Sample* branch : branches)
            add_products(parts(branch + first), std::min(kStretch, steps - first), parts(&dots[0]), parts(&crosses[0]));
        for (size_t i = 0; i < kStretch; i += kAbreast * kLanes) {
            V re[kAbreast], im[kAbreast], turns[kAbreast];
            for (size_t k = 0; k < kAbreast; ++k) {
                V im_im, re_im;
                load_complex(&dots[i + k * kLanes], kLanes, re[k], im_im);
                load_complex(&crosses[i + k * kLanes], kLanes, im[k], re_im);
                re[k] = re[k] + im_im, im[k] = im[k] - re_im;
            }
            find_phases(re, im, turns);
            for (size_t k = 0; k < kAbreast; ++k) {
                const U rank = hn::BitCast(Words(), hn::NearestInt(turns[k] * splat(points))) & splat_word(points - 1);
                hn::StoreU(rank ^ hn::ShiftRight<1>(rank), Words(), &labels[first + i + k * kLanes]);
            }
        }
    }
    for (size_t frame = 0; frame < shape.frames; ++frame)
        words = std::copy_n(&labels[frame * (shape.words_per_frame + 1)], shape.words_per_frame, words);
}

} // namespace
} // namespace ddstc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
