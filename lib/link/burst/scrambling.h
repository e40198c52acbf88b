// Spreads the cells of a burst in air format 2. docs/air-format.md defines it.
#pragma once

#include "common/sample.h"

namespace ddstc {

// Rows are subcarriers. `quarters` is [row][symbol], and gives each cell's phase in units of pi / 2.
struct Scrambling {
    const uint8_t* quarters = nullptr;
    size_t rows = 0, symbols = 0, cycle = 0; // `cycle` divides `symbols`
};

// Returns the highest mean power that a cycle has over all rows.
float scramble(const Scrambling& scrambling, const Sample* frames, float gain, Sample* cells);

// The rows of `cells` are `stride` apart.
void unscramble(const Scrambling& scrambling, const Sample* cells, size_t stride, float gain, Sample* frames);

} // namespace ddstc
