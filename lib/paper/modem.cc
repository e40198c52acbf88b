#include "paper/modem.h"

namespace ddstc {

size_t Encoder::samples_for(size_t words) const
{
    const size_t per_frame = cursor.frame_cycles - 1;
    const size_t room = cursor.position ? cursor.frame_cycles - cursor.position : 0;
    const size_t new_frames = words > room ? (words - room + per_frame - 1) / per_frame : 0;
    return (words + new_frames) * code.length;
}

DecodeCounts Decoder::decode(DecodeJob& job)
{
    guard.apply(job.inputs, job.cycles * code.length);
    const DecodeCounts counts = (receiver == Receiver::Sequence ? decode_sequences : decode_at_once)(*this, job);
    if (calibration) {
        std::fill_n(job.llrs + counts.words * code.bits(), kCalibrationPadding, 0.0f);
        calibrate(*calibration, job.llrs, counts.words, nullptr);
        if (job.finish)
            calibration->words = 0;
    }
    return counts;
}

} // namespace ddstc
