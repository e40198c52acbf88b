// Correlates the start of a burst with its senders' training, for the timing and the integer CFO.
#pragma once

#include "common/vector_paths.h"

namespace ddstc {

// What a slot's senders put in their preambles and training symbols.
struct Training {
    size_t fft_size = 0, prefix = 0, senders = 0, symbols = 0;
    std::vector<float> signs;       // [block]
    std::vector<float> cover_codes; // [sender][symbol]
    std::vector<Sample> spectra;    // [sender][bin], zero where unused

    size_t samples() const { return signs.size() * fft_size + symbols * (fft_size + prefix); }
};

struct TrainingJob {
    const Sample* samples = nullptr; // from the supposed start of the preamble
    double offset = 0;               // the CFO
    float preamble_weight = 0;       // how many training symbols the mean of the preamble's blocks counts as
    bool whiten = false;             // first give each subcarrier energy 1 over the training symbols
};

// powers[sender][delay]: the energy of each sender's impulse response.
extern const Kernel<void(const Training& training, const TrainingJob& job, float* powers)> delay_powers;

struct Match {
    float energy;   // of all senders, in the best run of `cluster` delays
    uint32_t delay; // of the strongest path in that run
};

// One match for each further offset of -most to +most whole subcarriers.
extern const Kernel<void(const Training& training, const TrainingJob& job, size_t most, size_t cluster, Match* matches)>
    match_training;

} // namespace ddstc
