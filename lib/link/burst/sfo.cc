#include "link/burst/sfo.h"

#include <cmath>
#include <vector>

namespace ddstc {
namespace {

// Takes from `values` what lies along the orthonormal `bases`, which are [sender][symbol].
void remove_bases(std::vector<Precise>& values, const Precise* bases, size_t senders)
{
    const size_t size = values.size();
    for (const Precise* basis = bases; basis < bases + senders * size; basis += size) {
        Precise gain = 0;
        for (size_t m = 0; m < size; ++m)
            gain += times(std::conj(basis[m]), values[m]);
        for (size_t m = 0; m < size; ++m)
            values[m] -= times(basis[m], gain);
    }
}

} // namespace

void shift_rows(Sample* rows, size_t count, size_t size, const double* frequencies)
{
    for (size_t row = 0; row < count; ++row) {
        const Precise step = std::polar(1.0, 2 * M_PI * frequencies[row]);
        Precise phasor = 1;
        for (Sample *at = rows + row * size, *end = at + size; at < end; ++at, phasor = times(phasor, step))
            *at = times(*at, Sample(phasor));
    }
}

FrequencyFit fit_frequency(const Sample* heard, const Precise* bases, size_t senders, size_t symbols, size_t steps)
{
    FrequencyFit fit;
    std::vector<Precise> derotated(symbols), errors, slopes(symbols);
    for (size_t done = 0; done < steps; ++done) {
        const Precise step = std::polar(1.0, -2 * M_PI * fit.frequency);
        Precise phasor = 1;
        for (size_t m = 0; m < symbols; ++m, phasor = times(phasor, step))
            derotated[m] = times(Precise(heard[m]), phasor);
        errors = derotated;
        remove_bases(errors, bases, senders);
        for (size_t m = 0; m < symbols; ++m)
            slopes[m] = times(Precise(0, 2 * M_PI * m), derotated[m] - errors[m]);
        remove_bases(slopes, bases, senders);
        double pull = 0;
        fit.weight = fit.residual = 0;
        for (size_t m = 0; m < symbols; ++m) {
            fit.weight += times(std::conj(slopes[m]), slopes[m]).real();
            fit.residual += times(std::conj(errors[m]), errors[m]).real();
            pull += times(std::conj(slopes[m]), errors[m]).real();
        }
        if (!(fit.weight > 0))
            break;
        fit.frequency += pull / fit.weight;
    }
    return fit;
}

} // namespace ddstc
