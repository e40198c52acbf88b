// Keeps a stream at a level whose energies a float can hold.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

namespace ddstc {

// It scales by a power of two, which rounds nothing, and leaves all usual levels alone.
class LevelGuard
{
public:
    // Points `inputs`, each of `size` floats, to scaled copies if their level needs it.
    void apply(std::vector<const float*>& inputs, size_t size)
    {
        // A short run may be a pulse, and not the stream's level.
        if (!has_judged_ || size >= kLeastToJudge)
            judge(inputs[0], size);
        if (factor_ == 1)
            return;
        copies_.resize(inputs.size() * size);
        float* copy = copies_.data();
        for (const float*& input : inputs) {
            std::transform(input, input + size, copy, [&](float value) { return value * factor_; });
            input = copy;
            copy += size;
        }
    }

private:
    // The receivers are right from 1e-15 to 1e15, which leaves 100 dB either way for fading.
    static constexpr float kLowest = 1e-10f, kHighest = 1e10f;
    static constexpr size_t kProbes = 15, kLeastToJudge = 512;

    // By the median of the largest values in a few short runs.
    void judge(const float* input, size_t size)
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
            return;
        std::nth_element(sizes, sizes + count / 2, sizes + count);
        const float level = sizes[count / 2];
        has_judged_ = true;
        if (!(level * factor_ > kLowest && level * factor_ < kHighest))
            factor_ = std::ldexp(1.0f, std::clamp(-std::ilogb(level), -126, 126));
    }

    float factor_ = 1;
    bool has_judged_ = false;
    std::vector<float> copies_;
};

} // namespace ddstc
