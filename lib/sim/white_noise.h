// The simulator's noise for the many receivers of a baseline, or of relays that a user replaces.
#pragma once

#include "paper/channel.h"

namespace ddstc {

// CN(0, 1), as a pure function of the seed, the stream and the sample's number. It is over twice as quick as the
// channels' noise, which stays as it is so that a seed keeps its figures.
extern const Kernel<void(uint64_t seed, uint32_t stream, uint64_t first, size_t count, Sample* out)> white_noise;

// out = gain * input + deviation * that noise, for a job of one path whose cycles are single samples.
void add_white_noise(const CombineJob& job);

} // namespace ddstc
