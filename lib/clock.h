// The turning that a sample clock's offset gives each subcarrier. docs/receive-chain.md derives it.
#pragma once

#include "link.h"

#include <cmath>
#include <complex>
#include <vector>

namespace ddstc {

using Precise = std::complex<double>;

// Without the standard product's checks for infinities, which cost more than the product.
template <class T>
std::complex<T> times(std::complex<T> a, std::complex<T> b)
{
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

// rows[r][n] *= exp(2 pi i turns[r] n)
inline void turn_rows(Sample* rows, size_t count, size_t size, const double* turns)
{
    for (size_t row = 0; row < count; ++row) {
        const Precise step = std::polar(1.0, 2 * M_PI * turns[row]);
        Precise phasor = 1;
        for (Sample *at = rows + row * size, *end = at + size; at < end; ++at, phasor = times(phasor, step))
            *at = times(*at, Sample(phasor));
    }
}

struct TurningFit {
    double turns = 0;  // from one symbol to the next
    double weight = 0; // the errors' energy rises by this times the square of a change in `turns`
    double errors = 0; // the energy that the fit leaves
};

// Takes from `values` what lies along the orthonormal `bases`, which are [sender][symbol].
inline void remove_bases(std::vector<Precise>& values, const Precise* bases, size_t senders)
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

// Fits one pilot with a steady gain from each sender and one rate of turning, by Gauss-Newton steps from 0.
inline TurningFit fit_turning(const Sample* heard, const Precise* bases, size_t senders, size_t symbols, size_t steps)
{
    TurningFit fit;
    std::vector<Precise> stilled(symbols), errors, slopes(symbols);
    for (size_t done = 0; done < steps; ++done) {
        const Precise step = std::polar(1.0, -2 * M_PI * fit.turns);
        Precise phasor = 1;
        for (size_t m = 0; m < symbols; ++m, phasor = times(phasor, step))
            stilled[m] = times(Precise(heard[m]), phasor);
        errors = stilled;
        remove_bases(errors, bases, senders);
        for (size_t m = 0; m < symbols; ++m)
            slopes[m] = times(Precise(0, 2 * M_PI * m), stilled[m] - errors[m]);
        remove_bases(slopes, bases, senders);
        double pull = 0;
        fit.weight = fit.errors = 0;
        for (size_t m = 0; m < symbols; ++m) {
            fit.weight += times(std::conj(slopes[m]), slopes[m]).real();
            fit.errors += times(std::conj(errors[m]), errors[m]).real();
            pull += times(std::conj(slopes[m]), errors[m]).real();
        }
        if (!(fit.weight > 0))
            break;
        fit.turns += pull / fit.weight;
    }
    return fit;
}

} // namespace ddstc
