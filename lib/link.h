// The packet link's passes over every sample.
#pragma once

#include <complex>
#include <cstddef>

namespace ddstc {

struct PatternJob {
    const float* samples;
    std::size_t size, lag, hop; // in samples; `hop` is a multiple of 16 and divides `lag`
    const float* patterns;      // [pattern][block], the sign of x[n + lag] conj(x[n]) in each block
    std::size_t pattern_count, blocks;
    float threshold;             // on |score|^2 / energy^2
    std::complex<float>* scores; // [place], for the first pattern
    float* strengths;            // [pattern][place]: |score|^2, negated unless it is a peak over the threshold

    // The hops at which a whole preamble fits.
    std::size_t places() const { return size < (blocks + 1) * lag ? 0 : (size - (blocks + 1) * lag) / hop + 1; }
};

void match_patterns(const PatternJob& job);

// out[n] = in[n] * gain * exp(2 pi i turns n). `out` may be `in`.
void shift_frequency(const float* in, std::size_t size, double turns, float gain, float* out);

// out = in less its mean. Returns the energy of `in`.
float remove_mean(const float* in, std::size_t size, float* out);

} // namespace ddstc
