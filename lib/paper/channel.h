// Relays, fading and noise.
#pragma once

#include "common/vector_paths.h"

namespace ddstc {

// out = sum over paths of gain * matrix * (input or its conjugate) + deviation * noise, cycle by cycle.
struct LinearCombiner {
    struct Term {
        size_t path, source; // source counts complex samples across the inputs of a cycle
        float re, im;
        bool conjugate;
    };
    size_t length, paths, inputs;
    std::vector<std::vector<Term>> rows;
    bool only_scales; // each path has an input of its own, the identity matrix and no conjugate

    // `matrices` is [path][row][column].
    LinearCombiner(const Sample* matrices, const bool* conjugates, size_t paths, size_t length, bool shared_input);
};

struct NoiseKey {
    uint64_t seed = 0;
    uint32_t stream = 0;
    uint64_t first_cycle = 0;
};

struct CombineJob {
    std::vector<const Sample*> inputs;
    size_t cycles = 0;
    const Sample* gains = nullptr; // [path][row]; the noise's deviation is the real part of one more path
    size_t rows = 0;
    size_t hold = 0;      // cycles for which a row of gains lasts
    size_t first_row = 0; // that of the first cycle
    size_t elapsed = 0;   // cycles of that row already used
    bool noisy = false;
    NoiseKey noise;
    Sample* out = nullptr; // may be one of the inputs
};

extern const Kernel<void(const LinearCombiner& combiner, const CombineJob& job)> combine;

// CN(0, 1), as `combine` would add it to cycles of `length` samples.
void draw_gaussian(const NoiseKey& key, size_t cycles, size_t length, Sample* out);

// Sums of sinusoids, drawn anew every `hold` cycles. A step is a phase increment, in units of 2 pi / 2^32.
struct DopplerJob {
    const Sample* amplitudes = nullptr; // [block][link][sinusoid]
    const uint32_t* steps = nullptr;    // [block][link][sinusoid]
    uint32_t largest_step = 0;          // in size, over all calls for this stream
    size_t links = 0, sinusoids = 0, hold = 0, elapsed = 0, cycles = 0;
    Sample* gains = nullptr; // [link][cycle]
};

extern const Kernel<void(const DopplerJob& job)> sum_sinusoids;

// In size, with the steps read as signed.
uint32_t largest_step_of(const uint32_t* steps, size_t count);

// Clarke's shifts, largest * cos(angle of arrival), as the steps of a DopplerJob. A link's angles are evenly spaced
// over pi, and rotated together by a part of their spacing, which the phase of its complex bearing sets.
void clarke_steps(const Sample* bearings, size_t links, size_t sinusoids, double largest, uint32_t* steps);

// Both hops as the gains of one CombineJob: f_j g_j, with f_j conjugated where the relay conjugates. Given the fading,
// the relays' noises and the destination's add up to one white noise, of variance 1 + the sum of |g_j|^2.
struct CascadeJob {
    const Sample *first = nullptr, *second = nullptr;              // [relay][row]: f and g before scaling
    const float *first_scales = nullptr, *second_scales = nullptr; // [relay]
    const bool* conjugates = nullptr;                              // [relay]
    size_t relays = 0, rows = 0;
    Sample* gains = nullptr; // as in CombineJob; may be `first`
};

extern const Kernel<void(const CascadeJob& job)> cascade_hops;

} // namespace ddstc
