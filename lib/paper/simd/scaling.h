// A CombineJob that only scales streams and adds them, on the samples as they lie in memory.
#if defined(DDSTC_PAPER_SCALING_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DDSTC_PAPER_SCALING_H
#undef DDSTC_PAPER_SCALING_H
#else
#define DDSTC_PAPER_SCALING_H
#endif

#include "common/simd/lanes.h"
#include "paper/channel.h"

HWY_BEFORE_NAMESPACE();
namespace ddstc::HWY_NAMESPACE {
namespace {

#if HWY_TARGET != HWY_SCALAR
// Adds up `kVectors` vectors of each input from its real number `at`, times its gain. `load` and `store` move one.
// A noisy job has its noise in the output already.
template <size_t kVectors, bool kGainPerSample, class Load, class Store>
HWY_INLINE void add_scaled(const CombineJob& job, size_t row, size_t at, Load load, Store store)
{
    const V minus_plus = hn::OddEven(splat(0.0f), splat(-0.0f));
    V sums[kVectors];
    for (size_t k = 0; k < kVectors; ++k)
        sums[k] = job.noisy ? load(parts(job.out) + at + k * kLanes) : splat(0.0f);
    for (size_t path = 0; path < job.inputs.size(); ++path) {
        const float *gain = parts(job.gains + path * job.rows + row), *in = parts(job.inputs[path]) + at;
        V re = splat(gain[0]), im = hn::Xor(splat(gain[1]), minus_plus);
        for (size_t k = 0; k < kVectors; ++k) {
            if constexpr (kGainPerSample) {
                const V gains = load(gain + at + k * kLanes);
                re = hn::DupEven(gains), im = hn::Xor(hn::DupOdd(gains), minus_plus);
            }
            const V x = load(in + k * kLanes);
            sums[k] = hn::MulAdd(im, hn::Reverse2(Floats(), x), hn::MulAdd(re, x, sums[k]));
        }
    }
    for (size_t k = 0; k < kVectors; ++k)
        store(sums[k], parts(job.out) + at + k * kLanes);
}

// From the real number `at` up to `end`.
template <bool kGainPerSample>
HWY_INLINE void add_scaled_row(const CombineJob& job, size_t row, size_t at, size_t end)
{
    const auto load = [](const float* from) HWY_ATTR { return hn::LoadU(Floats(), from); };
    const auto store = [](V x, float* to) HWY_ATTR { hn::StoreU(x, Floats(), to); };
    for (; at + 6 * kLanes <= end; at += 6 * kLanes)
        add_scaled<6, kGainPerSample>(job, row, at, load, store);
    for (; at + kLanes <= end; at += kLanes)
        add_scaled<1, kGainPerSample>(job, row, at, load, store);
    if (at == end)
        return;
    float padded[kLanes] = {};
    const auto load_rest = [&](const float* from) HWY_ATTR {
        std::copy_n(from, end - at, padded);
        return load(padded);
    };
    const auto store_rest = [&](V x, float* to) HWY_ATTR {
        store(x, padded);
        std::copy_n(padded, end - at, to);
    };
    add_scaled<1, kGainPerSample>(job, row, at, load_rest, store_rest);
}
#endif

// Paths with no matrix qualify, if each row of gains lasts for some vectors or for one sample. With noise, the output
// may not replace an input. `draw` puts the noise of the next kLanes cycles there. Returns whether it did the job.
template <class Draw>
HWY_INLINE bool scale_streams([[maybe_unused]] const LinearCombiner& combiner, [[maybe_unused]] const CombineJob& job,
                              [[maybe_unused]] Draw draw)
{
#if HWY_TARGET != HWY_SCALAR
    const size_t reals = 2 * combiner.length;
    if (!combiner.only_scales || (job.noisy && std::count(job.inputs.begin(), job.inputs.end(), job.out)))
        return false;
    if (!job.noisy && job.hold == 1 && combiner.length == 1) {
        add_scaled_row<true>(job, job.first_row, 0, job.cycles * reals);
        return true;
    }
    if (job.hold >= 4 * kLanes / reals) {
        // The noise comes in whole vectors of cycles, and only a little ahead, so that it is still in the cache.
        constexpr size_t kMostReals = 4096;
        const size_t most = std::max(kMostReals / reals, size_t{1});
        size_t left = job.hold - job.elapsed, drawn = 0;
        for (size_t cycle = 0, row = job.first_row; cycle < job.cycles;) {
            const size_t end = cycle + std::min({left, job.cycles - cycle, most});
            for (; job.noisy && drawn < end; drawn += kLanes)
                draw(drawn);
            add_scaled_row<false>(job, row, cycle * reals, end * reals);
            if ((left -= end - cycle) == 0)
                left = job.hold, ++row;
            cycle = end;
        }
        return true;
    }
#endif
    return false;
}

} // namespace
} // namespace ddstc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
