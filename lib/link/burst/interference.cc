#include "link/burst/interference.h"
#include "link/burst/samples.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace ddstc {
namespace {

// Floors of the same noise scatter by a tenth, so this takes them all.
constexpr double kQuiet = 2;
// A bin counts if it is this far above the floor this often, which the ringing at a burst's ends is not.
constexpr float kRaised = 3, kLeastDuty = 0.25f;
// Without noise, the rounding of the loudest probe is the floor.
constexpr double kDynamicRange = 1e-7;

float median(std::vector<float>& values)
{
    if (values.empty())
        return 0;
    std::nth_element(values.begin(), values.begin() + values.size() / 2, values.end());
    return values[values.size() / 2];
}

} // namespace

WindowPowers window_powers(const Sample* in, size_t size, size_t segment, size_t window, size_t from)
{
    std::vector<float> powers(size / segment), counted;
    measure_segments(in, powers.size(), segment, nullptr, powers.data());
    WindowPowers found;
    for (size_t first = 0; first + window <= powers.size(); ++first) {
        const float power = std::accumulate(&powers[first], &powers[first] + window, 0.0f) / window;
        found.highest = std::max(found.highest, power);
        if (first % window == 0 && first * segment >= from && power > 0)
            counted.push_back(power);
    }
    found.median = median(counted);
    return found;
}

float spectral_floor(const Sample* in, size_t size, size_t bins)
{
    std::vector<float> spectra(kProbes * bins), floors(kProbes);
    probe_spectra(in, size, bins, spectra.data(), floors.data());
    return median(floors);
}

void NoisePsdEstimator::observe(const Sample* samples, size_t size, double unit)
{
    const size_t window = seen_++ % units_.size();
    probe_spectra(samples, size, bins_, &spectra_[window * kProbes * bins_], &floors_[window * kProbes]);
    units_[window] = unit;
    average();
}

void NoisePsdEstimator::average()
{
    const size_t held = std::min(seen_, units_.size()) * kProbes;
    double least = std::numeric_limits<double>::infinity(), most = 0;
    for (size_t probe = 0; probe < held; ++probe)
        least = std::min(least, floor_of(probe)), most = std::max(most, floor_of(probe));
    std::vector<float> sums(bins_), raised(bins_);
    const double scale = least > 0 ? least : 1; // so that floats hold the sums
    estimate_.floor = 0, estimate_.probes = 0;
    for (size_t probe = 0; probe < held; ++probe) {
        if (!(floor_of(probe) <= kQuiet * least))
            continue;
        const float* spectrum = &spectra_[probe * bins_];
        const float unit = static_cast<float>(units_[probe / kProbes] / scale), mark = kRaised * floors_[probe];
        for (size_t bin = 0; bin < bins_; ++bin)
            sums[bin] += unit * spectrum[bin], raised[bin] += spectrum[bin] > mark ? 1.0f : 0.0f;
        estimate_.floor += floor_of(probe), ++estimate_.probes;
    }
    const double share = 1.0 / std::max<size_t>(estimate_.probes, 1);
    estimate_.spectrum.resize(bins_);
    for (size_t bin = 0; bin < bins_; ++bin)
        estimate_.spectrum[bin] =
            raised[bin] * share >= kLeastDuty && std::isfinite(sums[bin]) ? sums[bin] * share * scale : 0;
    estimate_.floor = std::max(estimate_.floor * share, kDynamicRange * most);
    estimate_.peak = *std::max_element(estimate_.spectrum.begin(), estimate_.spectrum.end());
}

} // namespace ddstc
