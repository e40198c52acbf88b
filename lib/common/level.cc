#include "common/level.h"

#include <algorithm>
#include <cmath>

namespace ddstc {

Level measure_level(const Sample* samples, size_t size, float clip_level)
{
    // Separate sums let the compiler use vectors without reordering any.
    constexpr size_t kLanes = 64;
    float energies[kLanes] = {}, peaks[kLanes] = {};
    const float* reals = parts(samples);
    const auto add = [&](size_t lane, const float* sample) {
        const float power = sample[0] * sample[0] + sample[1] * sample[1];
        energies[lane] += power;
        peaks[lane] = power > peaks[lane] ? power : peaks[lane];
    };
    size_t done = 0;
    for (; done + kLanes <= size; done += kLanes)
        for (size_t lane = 0; lane < kLanes; ++lane)
            add(lane, reals + 2 * (done + lane));
    for (; done < size; ++done)
        add(0, reals + 2 * done);

    Level level;
    for (size_t lane = 0; lane < kLanes; ++lane) {
        level.energy += energies[lane];
        level.peak_power = std::max(level.peak_power, peaks[lane]);
    }
    if (level.peak_power >= clip_level * clip_level)
        for (size_t i = 0; i < size; ++i)
            level.clipped += std::max(std::abs(reals[2 * i]), std::abs(reals[2 * i + 1])) >= clip_level;
    return level;
}

} // namespace ddstc
