// Gray-labelled M-DPSK in whole frames, for the baselines. A frame is a reference symbol and one symbol for each word.
#pragma once

#include "common/vector_paths.h"

namespace ddstc {

struct DpskFrames {
    size_t frames = 0, words_per_frame = 0;
    unsigned bits = 0; // log2 M

    size_t symbols() const { return frames * (words_per_frame + 1); }
};

void encode_dpsk(const DpskFrames& shape, const uint32_t* words, Sample* symbols);

// Decides by the phase of the sum, over the branches, of y[t] conj(y[t - 1]).
extern const Kernel<void(const DpskFrames& shape, const std::vector<const Sample*>& branches, uint32_t* words)>
    detect_dpsk;

} // namespace ddstc
