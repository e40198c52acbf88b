// Cuts the cycles of one call at the frame boundaries.
#pragma once

#include "common/sample.h"

#include <algorithm>
#include <vector>

namespace ddstc {

// Where a stream of frames stands between two calls.
struct FrameCursor {
    size_t frame_cycles;
    size_t position = 0;      // cycles of the open frame so far
    std::vector<float> state; // the open frame's memory

    explicit FrameCursor(size_t frame_cycles) : frame_cycles(frame_cycles) {}
};

// The part of one frame that lies in this call.
struct Piece {
    bool fresh;    // its reference cycle is in this call, just before `cycle`
    bool closes;   // the frame ends with it
    size_t cycle;  // its first data cycle
    size_t steps;  // its data cycles
    size_t before; // the frame's data cycles in earlier calls
};

class FrameCutter
{
public:
    FrameCutter(FrameCursor& cursor, size_t cycles, bool finish) : cursor_(cursor), cycles_(cycles), finish_(finish) {}

    // Takes up to `most` pieces and returns how many. Only a call's first piece can be stale, and
    // only its last can stay open.
    size_t take(Piece* pieces, size_t most)
    {
        size_t count = 0;
        while (count < most && (done_ < cycles_ || (finish_ && cursor_.position > 0))) {
            const size_t position = cursor_.position;
            const size_t size = std::min(cursor_.frame_cycles - position, cycles_ - done_);
            const bool fresh = position == 0;
            const bool closes = finish_ || position + size == cursor_.frame_cycles;
            pieces[count++] = {fresh, closes, done_ + fresh, size - fresh, position - !fresh};
            done_ += size;
            cursor_.position = closes ? 0 : position + size;
        }
        return count;
    }

private:
    FrameCursor& cursor_;
    size_t cycles_;
    bool finish_;
    size_t done_ = 0;
};

// Steps from `step` until the next piece ends, at most `most`; 0 when all have ended.
inline size_t steps_to_next_end(const Piece* pieces, size_t count, size_t step, size_t most)
{
    size_t steps = 0;
    for (size_t i = 0; i < count; ++i)
        if (pieces[i].steps > step)
            steps = std::min(steps ? steps : most, pieces[i].steps - step);
    return steps;
}

} // namespace ddstc
