// Finds pulses and narrowband interferers, and filters the latter out. docs/interference.md explains it.
#pragma once

#include "common/vector_paths.h"

namespace ddstc {

struct WindowPowers {
    float median = 0, highest = 0;
};

// Of the mean powers of `window` segments in a row: the median from the sample `from` on, where silence does not
// count, and the highest anywhere.
WindowPowers window_powers(const Sample* in, size_t size, size_t segment, size_t window, size_t from);

// The Hann-windowed power spectra of kProbes runs of `bins` samples, spread evenly from the first sample to the
// last. White noise of power 1 gives 1 in each bin. A floor is the median over 32 bands of one spectrum.
constexpr size_t kProbes = 16;
extern const Kernel<void(const Sample* in, size_t size, size_t bins, float* spectra, float* floors)> probe_spectra;

// The median of the probes' floors.
float spectral_floor(const Sample* in, size_t size, size_t bins);

// Filters without delay, taking zeros beyond the ends. `response` has 4 * reach * 2 bins, and its taps end at +-reach.
extern const Kernel<void(const Sample* in, size_t size, const float* response, size_t reach, Sample* out)>
    filter_samples;

// The spectrum between the bursts. It keeps the probes of the last few windows, and averages the quiet ones. A burst
// or a pulse lifts a probe's floor, and a narrowband interferer does not.
class NoisePsdEstimator
{
public:
    struct Estimate {
        std::vector<double> spectrum; // 0 in the bins that hold only noise
        double floor = 0;             // the mean floor of the quiet probes
        double peak = 0;              // of the spectrum
        size_t probes = 0;
    };

    NoisePsdEstimator(size_t bins, size_t windows)
        : bins_(bins), spectra_(windows * kProbes * bins), floors_(windows * kProbes), units_(windows)
    {
    }

    size_t bins() const { return bins_; }
    const Estimate& estimate() const { return estimate_; }

    void clear() { seen_ = 0, estimate_ = {}; }

    // `unit` is the true power of a sample of size 1.
    void observe(const Sample* samples, size_t size, double unit);

private:
    double floor_of(size_t probe) const { return floors_[probe] * units_[probe / kProbes]; }
    void average();

    size_t bins_, seen_ = 0;
    std::vector<float> spectra_, floors_;
    std::vector<double> units_;
    Estimate estimate_;
};

} // namespace ddstc
