// Passes over a run of samples. Frequencies here and in the files beside it are in cycles per sample, and
// docs/receive-chain.md derives the algorithms.
#pragma once

#include "common/vector_paths.h"

namespace ddstc {

// out[n] = in[n] * gain * exp(2 pi i frequency n). `out` may be `in`.
extern const Kernel<void(const Sample* in, size_t size, double frequency, float gain, Sample* out)> shift_frequency;

// Multiplies each row, in place, by `factors`.
extern const Kernel<void(Sample* rows, size_t count, size_t size, const Sample* factors)> scale_columns;

// The mean and the mean power of each of `count` segments, whose length is a multiple of 16. `means` is optional.
extern const Kernel<void(const Sample* in, size_t count, size_t length, Sample* means, float* powers)> measure_segments;

struct InputLevel {
    float power, peak; // the peak is of I and Q apart
};

// out = in less its DC offset, which is judged mostly where `in` is quiet.
extern const Kernel<InputLevel(const Sample* in, size_t size, Sample* out)> remove_dc;

} // namespace ddstc
