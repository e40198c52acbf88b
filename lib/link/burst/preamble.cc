#include "link/burst/preamble.h"

#include <algorithm>
#include <cmath>

namespace ddstc {

std::vector<size_t> pick_peaks(const float* scores, const float* rival, size_t positions, size_t first, size_t end,
                               size_t reach, float threshold, float margin)
{
    std::vector<size_t> peaks;
    for (size_t position = first; position < std::min(end, positions); ++position) {
        const float score = scores[position];
        if (!(score > threshold))
            continue;
        const size_t from = position - std::min(position, reach), to = std::min(position + reach + 1, positions);
        if (std::all_of(scores + position, scores + to, [=](float later) { return later <= score; }) &&
            std::all_of(scores + from, scores + position, [=](float earlier) { return earlier < score; }) &&
            *std::max_element(rival + from, rival + to) < margin * score)
            peaks.push_back(position);
    }
    return peaks;
}

// The powers come from the middle half of each block, which no echo from across a change of sign reaches.
Autocorrelation autocorrelate(const Sample* samples, size_t size, const std::vector<float>& signs)
{
    double re[2] = {}, im[2] = {}, energy = 0, count = 1e-9; // [is in the middle]
    for (size_t block = 0; block + 1 < signs.size(); ++block)
        for (size_t quarter = 0; quarter < 4; ++quarter) {
            const bool middle = quarter == 1 || quarter == 2;
            const Sample* first = samples + block * size + quarter * size / 4;
            double sum_re = 0, sum_im = 0;
            for (const Sample* at = first; at < first + size / 4; ++at) {
                const std::complex<double> a = at[0], b = at[size];
                sum_re += b.real() * a.real() + b.imag() * a.imag();
                sum_im += b.imag() * a.real() - b.real() * a.imag();
                if (middle && std::norm(a) > 0 && std::norm(b) > 0)
                    energy += (std::norm(a) + std::norm(b)) / 2, ++count;
            }
            const double sign = signs[block] * signs[block + 1];
            re[middle] += sign * sum_re, im[middle] += sign * sum_im;
        }
    // Not std::hypot, which would tie the wheel to glibc 2.35.
    const double repeated = std::sqrt(re[1] * re[1] + im[1] * im[1]);
    return {std::atan2(im[0] + im[1], re[0] + re[1]) / (2 * M_PI), repeated / count,
            std::max(energy - repeated, 0.0) / count};
}

} // namespace ddstc
