// Keeps a stream at a level whose energies a float can hold.
#pragma once

#include "common/sample.h"

#include <vector>

namespace ddstc {

// It scales by a power of two, which rounds nothing, and leaves all usual levels alone.
class LevelGuard
{
public:
    // Points `inputs`, each of `size` samples, to scaled copies if their level needs it.
    void apply(std::vector<const Sample*>& inputs, size_t size);

private:
    void judge(const std::vector<const Sample*>& inputs, size_t size);

    float factor_ = 1;
    bool has_judged_ = false;
    std::vector<Sample> copies_;
};

} // namespace ddstc
