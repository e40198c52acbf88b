// Turns max-log ratios into likelihood ratios that hold what they claim. docs/extensions.md has the equations.
#pragma once

#include <array>
#include <cstddef>

namespace ddstc {

using std::size_t;

// What is known of a codeword's place in its frame: 1, the mean doubt so far, its fourth power, 1 over the count of
// codewords, and the doubt of the codeword before.
constexpr size_t kCircumstances = 5;
// Floats that a job's ratios must have to spare at their end.
constexpr size_t kCalibrationPadding = 16;

struct Calibration {
    // For each power of the ratio from 0 to 2, a weight for each circumstance.
    std::array<float, 3 * kCircumstances> weights = {};
    size_t bits = 0, frame_words = 0;

    // Of the open frame.
    size_t words = 0;
    float mean_doubt = 0, last_doubt = 0;
};

struct CalibrationJob {
    float* ratios; // They are replaced.
    size_t words;
    float* circumstances; // optional, for each word
};

void calibrate(Calibration& calibration, const CalibrationJob& job);

} // namespace ddstc
