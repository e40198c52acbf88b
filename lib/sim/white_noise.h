// The simulator's noise for the many receivers of a baseline, or of relays that a user replaces.
#pragma once

#include "common/vector_paths.h"

namespace ddstc {

// CN(0, 1), as a pure function of the seed, the stream and the sample's number. It is over twice as quick as the
// channels' noise, which stays as it is so that a seed keeps its figures.
extern const Kernel<void(uint64_t seed, uint32_t stream, uint64_t first, size_t count, Sample* out)> white_noise;

} // namespace ddstc
