// Between samples and subcarriers; and the pilots' periodogram, for the residual CFO.
#pragma once

#include "common/vector_paths.h"

namespace ddstc {

// A grid is [subcarrier][symbol], and `bins` gives each subcarrier's index in the transform.
struct Grid {
    size_t fft_size = 0, prefix = 0, symbols = 0, carriers = 0;
    const uint32_t* bins = nullptr;
};

// `samples` starts at the first FFT window, and `offset` is their CFO. The transforms are not scaled.
extern const Kernel<void(const Grid& grid, const Sample* samples, double offset, Sample* values)> demodulate;
extern const Kernel<void(const Grid& grid, const Sample* values, Sample* samples)> modulate;

// heights[most + f] for the frequencies f / size, |f| <= most: the share of each pilot's energy that steady paths
// from all senders explain, averaged over the pilots. `heard` is [pilot][symbol] and `sent` [sender][pilot][symbol].
struct PilotJob {
    const Sample *heard = nullptr, *sent = nullptr;
    size_t senders = 0, pilots = 0, symbols = 0, size = 0, most = 0;
    float* heights = nullptr;
};

extern const Kernel<void(const PilotJob& job)> pilot_periodogram;

} // namespace ddstc
