// The calibration of likelihood ratios, compiled once for each vector instruction set.
#include "common/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "paper/calibration.cc"
#include <hwy/foreach_target.h>

#include "common/simd/lanes.h"
#include "paper/calibration.h"

HWY_BEFORE_NAMESPACE();
namespace ddstc::HWY_NAMESPACE {
namespace {

static_assert(kLanes <= kCalibrationPadding);

// The mean of 1 / (1 + |x| / 2)^2, times 3, so that noise alone gives about 1.
HWY_INLINE float doubt_of(const float* ratios, size_t bits, float share)
{
    V sum = splat(0.0f);
    for (size_t bit = 0; bit < bits; bit += kLanes) {
        const V size = hn::MulAdd(hn::Abs(hn::LoadU(Floats(), ratios + bit)), splat(0.5f), splat(1.0f));
        sum = sum + hn::IfThenElseZero(hn::FirstN(Floats(), bits - bit), inverse(size * size));
    }
    return hn::GetLane(hn::SumOfLanes(Floats(), sum)) * share;
}

void calibrate(Calibration& kept, float* all_ratios, size_t words, float* circumstances)
{
    // Codewords that the mean doubt spans, as in the receivers' meter.
    constexpr size_t kSpan = 128;
    Calibration state = kept;
    const size_t bits = state.bits;
    const float doubt_share = 3.0f / bits;
    for (size_t word = 0; word < words; ++word) {
        float* ratios = all_ratios + word * bits;
        if (state.words == state.frame_words || state.words == 0)
            state.words = 0, state.mean_doubt = state.last_doubt = 0;
        const float doubt = doubt_of(ratios, bits, doubt_share);
        const float share = 1.0f / static_cast<int>(std::min(++state.words, kSpan));
        state.mean_doubt += (doubt - state.mean_doubt) * share;
        const float square = state.mean_doubt * state.mean_doubt;
        const float known[kCircumstances] = {1, state.mean_doubt, square * square, share, state.last_doubt};
        state.last_doubt = doubt;
        if (circumstances)
            std::copy_n(known, kCircumstances, circumstances + word * kCircumstances);

        V terms[3];
        for (size_t power = 0; power < 3; ++power) {
            const float* weights = &state.weights[power * kCircumstances];
            terms[power] = splat(weights[0] + weights[1] * known[1] + weights[2] * known[2] +
                                 (weights[3] * known[3] + weights[4] * known[4]));
        }
        for (size_t bit = 0; bit < bits; bit += kLanes) {
            const V ratio = hn::LoadU(Floats(), ratios + bit), size = hn::Abs(ratio);
            const V spread = hn::MulAdd(hn::MulAdd(terms[2], size, terms[1]), size, terms[0]);
            const V llr = choose(hn::FirstN(Floats(), bits - bit), ratio / hn::Sqrt(spread), ratio);
            hn::StoreU(llr, Floats(), ratios + bit);
        }
    }
    kept = state;
}

} // namespace
} // namespace ddstc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ddstc {

DDSTC_DISPATCH(calibrate);

void find_circumstances(const float* ratios, size_t frames, size_t words, size_t bits, float* circumstances)
{
    std::vector<float> padded(ratios, ratios + frames * words * bits);
    padded.resize(padded.size() + kCalibrationPadding);
    Calibration calibration;
    calibration.weights[0] = 1;
    calibration.bits = bits;
    calibration.frame_words = words;
    calibrate(calibration, padded.data(), frames * words, circumstances);
}

} // namespace ddstc
#endif
