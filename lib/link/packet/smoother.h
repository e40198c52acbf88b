// The differential stage of the iterative receiver. A log-likelihood ratio is log P(1) / P(0).
#pragma once

#include "common/vector_paths.h"

namespace ddstc {

// A code as a real operator on each branch. With the label k in group g, the codeword holds
// sum over i < span of parts[g][k][branch][i] * (basis matrix number g * span + i).
struct SmootherTables {
    struct Entry { // of a basis matrix
        uint32_t matrix, row, column;
        float value;
    };
    size_t groups = 0, label_bits = 0, branches = 0, span = 0;
    size_t reals = 0; // in one branch of a cycle
    std::vector<Entry> basis;
    std::vector<float> parts;    // [group][label][branch][span]
    std::vector<float> energies; // [group][label][branch], the part's share of the codeword's squared amplitude

    size_t labels() const { return size_t{1} << label_bits; }
    // Keeps the non-zero entries of `matrices`, which is [matrix][row][column].
    void set_basis(const float* matrices);
};

// Each burst is a diversity branch: one view of the same codewords. Variances are those of one complex sample.
struct SmootherJob {
    size_t bursts = 0, cycles = 0, carriers = 0; // at least kMaxLanes carriers; cycle 0 is the reference
    const float* samples = nullptr;              // [burst][branch][cycle][real][carrier]
    const Sample* gains = nullptr;               // [burst][cycle], by which the samples are multiplied
    const float* powers = nullptr;               // [burst][branch][carrier], of the signal
    const float* noise = nullptr;                // [burst][cycle][carrier]
    const float* process_noise = nullptr;        // as noise: the share of the power renewed since the last cycle
    const float* priors = nullptr;               // [cycle - 1][bit][carrier]
    float* extrinsic = nullptr;                  // as priors
    // [noise, process noise, phase][2][burst][cycle][carrier]. For the two noises, an observed and an expected energy:
    // their difference is the log-likelihood's derivative by the logarithm of that level. For the step of the common
    // phase from the last cycle to this one, half the derivative and half the curvature.
    float* evidence = nullptr;
};

extern const Kernel<void(const SmootherTables& code, const SmootherJob& job)> smooth;

} // namespace ddstc
