// A sampling frequency offset (SFO) rotates each subcarrier at a rate of its own. This measures and applies such
// rates, in cycles per symbol.
#pragma once

#include "common/sample.h"

namespace ddstc {

using Precise = std::complex<double>;

// rows[r][n] *= exp(2 pi i frequencies[r] n)
void shift_rows(Sample* rows, size_t count, size_t size, const double* frequencies);

struct FrequencyFit {
    double frequency = 0;
    double weight = 0;   // the residual rises by this times the square of a change in `frequency`
    double residual = 0; // the energy that the fit leaves
};

// Fits one pilot with a steady gain from each sender and one frequency, by Gauss-Newton steps from 0. `bases` is
// [sender][symbol]: an orthonormal basis of what they sent.
FrequencyFit fit_frequency(const Sample* heard, const Precise* bases, size_t senders, size_t symbols, size_t steps);

} // namespace ddstc
