// Measures the level of a run of samples.
#pragma once

#include "common/sample.h"

namespace ddstc {

struct Level {
    double energy = 0;
    float peak_power = 0;
    size_t clipped = 0; // samples whose I or Q reaches the clip level
};

Level measure_level(const Sample* samples, size_t size, float clip_level);

} // namespace ddstc
