// Turns max-log ratios into likelihood ratios that hold what they claim. docs/extensions.md has the equations.
#pragma once

#include "common/vector_paths.h"

#include <array>

namespace ddstc {

// What is known of a codeword's place in its frame: 1, the mean doubt so far, its fourth power, 1 over the count of
// codewords, and the doubt of the codeword before.
constexpr size_t kCircumstances = 5;
// Floats that the ratios must have to spare at their end.
constexpr size_t kCalibrationPadding = 16;

struct Calibration {
    // For each power of the ratio from 0 to 2, a weight for each circumstance.
    std::array<float, 3 * kCircumstances> weights = {};
    size_t bits = 0, frame_words = 0;

    // Of the open frame.
    size_t words = 0;
    float mean_doubt = 0, last_doubt = 0;
};

// Replaces the ratios of `words` codewords. `circumstances` is optional, and gets those of each.
extern const Kernel<void(Calibration& calibration, float* ratios, size_t words, float* circumstances)> calibrate;

// `ratios` is [frame][word][bit], and `circumstances` [frame][word][circumstance].
void find_circumstances(const float* ratios, size_t frames, size_t words, size_t bits, float* circumstances);

} // namespace ddstc
