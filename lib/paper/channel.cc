// The relays and the channels, compiled once for each vector instruction set.
#include "common/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "paper/channel.cc"
#include <hwy/foreach_target.h>

#include "paper/simd/combiner.h"
#include "paper/simd/fading.h"

#if HWY_ONCE
namespace ddstc {

DDSTC_DISPATCH(combine);
DDSTC_DISPATCH(sum_sinusoids);
DDSTC_DISPATCH(cascade_hops);

LinearCombiner::LinearCombiner(const Sample* matrices, const bool* conjugates, size_t paths, size_t length,
                               bool shared_input)
    : length(length), paths(paths), inputs(shared_input ? std::min<size_t>(paths, 1) : paths), rows(length),
      only_scales(paths > 0 && !shared_input)
{
    for (size_t path = 0; path < paths; ++path) {
        for (size_t cell = 0; cell < length * length; ++cell, ++matrices) {
            const size_t source = (shared_input ? 0 : path * length) + cell % length;
            only_scales &= !conjugates[path] && *matrices == Sample(cell / length == cell % length);
            if (*matrices != 0.0f)
                rows[cell / length].push_back({path, source, matrices->real(), matrices->imag(), conjugates[path]});
        }
    }
}

void draw_gaussian(const NoiseKey& key, size_t cycles, size_t length, Sample* out)
{
    const Sample deviation = 1;
    CombineJob job;
    job.cycles = cycles;
    job.gains = &deviation;
    job.rows = 1;
    job.hold = cycles + 2 * kMaxLanes;
    job.noisy = true;
    job.noise = key;
    job.out = out;
    combine(LinearCombiner(nullptr, nullptr, 0, length, true), job);
}

uint32_t largest_step_of(const uint32_t* steps, size_t count)
{
    uint32_t largest = 0;
    for (size_t i = 0; i < count; ++i)
        largest = std::max(largest, std::min(steps[i], -steps[i]));
    return largest;
}

void clarke_steps(const Sample* bearings, size_t links, size_t sinusoids, double largest, uint32_t* steps)
{
    std::vector<double> along(sinusoids), across(sinusoids);
    for (size_t n = 0; n < sinusoids; ++n) {
        along[n] = largest * std::cos(M_PI * (n + 0.5) / sinusoids);
        across[n] = largest * std::sin(M_PI * (n + 0.5) / sinusoids);
    }
    // The rotation is the phase over 2 * sinusoids. Adding |z| to z halves its phase, in a fraction of atan2's time.
    std::vector<double> z(parts(bearings), parts(bearings + links));
    const auto length = [&](size_t link) {
        return std::sqrt(z[2 * link] * z[2 * link] + z[2 * link + 1] * z[2 * link + 1]);
    };
    for (size_t share = 1; share < 2 * sinusoids; share *= 2)
        for (size_t link = 0; link < links; ++link)
            z[2 * link] = std::max(z[2 * link] + length(link), 1e-100);
    for (size_t link = 0; link < links; ++link, steps += sinusoids) {
        const double scale = 1 / length(link), cosine = z[2 * link] * scale, sine = z[2 * link + 1] * scale;
        for (size_t n = 0; n < sinusoids; ++n)
            steps[n] = static_cast<uint32_t>(std::llrint(along[n] * cosine - across[n] * sine));
    }
}

} // namespace ddstc
#endif
