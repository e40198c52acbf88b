// What a preamble's delayed autocorrelation tells, without knowing what its blocks hold.
#pragma once

#include "common/vector_paths.h"

namespace ddstc {

// Schmidl and Cox's timing metric, for preambles whose blocks differ in sign.
struct MetricJob {
    const Sample* samples = nullptr;
    size_t size = 0, lag = 0, hop = 0; // in samples; `hop` is a multiple of 16 and divides `lag`
    const float* patterns = nullptr;   // [pattern][block], the sign of x[n + lag] conj(x[n]) in each block
    size_t pattern_count = 0, blocks = 0;
    float* scores = nullptr; // [pattern][position], from 0 to 1

    // The hops at which a whole preamble fits.
    size_t positions() const { return size < (blocks + 1) * lag ? 0 : (size - (blocks + 1) * lag) / hop + 1; }
};

extern const Kernel<void(const MetricJob& job)> schmidl_cox_metric;

// The positions from `first` to `end` whose score passes the threshold and is the highest within `reach`, since a
// preamble that is partly in view also scores. Nor may a rival's score there be higher by more than `margin`.
std::vector<size_t> pick_peaks(const float* scores, const float* rival, size_t positions, size_t first, size_t end,
                               size_t reach, float threshold, float margin);

struct Autocorrelation {
    double phase;         // from one block to the next, in cycles
    double signal, noise; // the powers that repeat and that do not
};

// At the lag of one block of `size` samples. Blanked samples are zeros, and do not count.
Autocorrelation autocorrelate(const Sample* samples, size_t size, const std::vector<float>& signs);

} // namespace ddstc
