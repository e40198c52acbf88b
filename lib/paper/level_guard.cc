#include "paper/level_guard.h"

#include <algorithm>
#include <cmath>

namespace ddstc {
namespace {

// The receivers are right from 1e-15 to 1e15. A new scale in mid-frame costs a codeword, so a stream's first
// samples have the narrower limit.
constexpr float kFirstLimit = 1e9f, kLaterLimit = 1e14f;
constexpr size_t kProbes = 15, kLeastToJudge = 256;

// The median of the largest values in a few short runs, or 0 for silence.
float level_of(const float* input, size_t size)
{
    float sizes[kProbes];
    size_t count = 0;
    for (size_t probe = 0; probe < kProbes; ++probe) {
        const float *at = input + probe * size / kProbes, *end = input + (probe + 1) * size / kProbes;
        at = std::find_if(at, end, [](float value) { return value != 0 && std::isfinite(value); });
        float largest = 0;
        for (end = at + std::min<std::ptrdiff_t>(end - at, 16); at != end; ++at)
            largest = std::isfinite(*at) ? std::max(largest, std::abs(*at)) : largest;
        if (largest > 0)
            sizes[count++] = largest;
    }
    if (count == 0)
        return 0;
    std::nth_element(sizes, sizes + count / 2, sizes + count);
    return sizes[count / 2];
}

} // namespace

void LevelGuard::apply(std::vector<const Sample*>& inputs, size_t size)
{
    // A short run may be a pulse, and not the stream's level.
    if (!has_judged_ || size >= kLeastToJudge)
        judge(inputs, size);
    if (factor_ == 1)
        return;
    copies_.resize(inputs.size() * size);
    Sample* copy = copies_.data();
    for (const Sample*& input : inputs) {
        std::transform(input, input + size, copy, [&](Sample value) { return value * factor_; });
        input = copy;
        copy += size;
    }
}

void LevelGuard::judge(const std::vector<const Sample*>& inputs, size_t size)
{
    float level = 0;
    for (const Sample* input : inputs)
        level = std::max(level, level_of(parts(input), 2 * size));
    if (level == 0)
        return;
    const float limit = has_judged_ ? kLaterLimit : kFirstLimit;
    has_judged_ = true;
    if (!(level * factor_ > 1 / limit && level * factor_ < limit))
        factor_ = std::ldexp(1.0f, std::clamp(-std::ilogb(level), -126, 126));
}

} // namespace ddstc
