// The differential encoder and the receivers. Each object holds one stream's state, and so serves one thread at a time.
#pragma once

#include "common/vector_paths.h"
#include "paper/calibration.h"
#include "paper/code_tables.h"
#include "paper/frames.h"
#include "paper/level_guard.h"

#include <optional>

namespace ddstc {

constexpr size_t kMaxAntennas = 8;
// Cycles for which the sequence receiver holds a decision back.
constexpr size_t kSequenceDelay = 6;

struct EncodeJob {
    const uint32_t* words = nullptr;
    size_t cycles = 0; // with the reference cycles
    Sample* samples = nullptr;
    Sample* references = nullptr; // optional: for each cycle, the unit state that its codeword multiplied
};

extern const Kernel<void(const CodeTables& code, FrameCursor& cursor, const EncodeJob& job)> encode_frames;

struct Encoder {
    const CodeTables& code;
    FrameCursor cursor;

    Encoder(const CodeTables& code, size_t frame_cycles) : code(code), cursor(frame_cycles) {}

    // A frame's reference cycle goes out with its first codeword.
    size_t samples_for(size_t words) const;
    void encode(const EncodeJob& job) { encode_frames(code, cursor, job); }
};

enum class Receiver { TwoCycle, Feedback, Sequence, Coherent };

// How the feedback and sequence receivers adapt to Doppler: see DopplerTracker in simd/tracking.h. The symbols are
// those of docs/extensions.md, and tools/optimise_tracking.py searches the values.
struct Tuning {
    // rho, the mean cosine between successive errors, at a frame's start. It is above 0 because a lagging reference
    // costs more than a noisy one.
    float first_correlation = 0.31f;
    float least_step = 0.06f; // mu, the least weight of the latest cosine in rho

    // The process noise is Q = min(least + slope * max(rho - onset, 0)^2, most), in units of the noise's variance.
    float noise_onset = -0.13f, noise_slope = 7, least_noise = 0.011f, most_noise = 2.5f;

    float trend_loss = 0.37f; // lambda, the share of the trend that a cycle forgets
    // The reference holds the share g = min(slope * max(rho - onset, 0), most) of the trend.
    float trend_onset = 0.17f, trend_slope = 0.75f, most_trend_gain = 0.7f * 0.37f;

    float reliability_slope = 2.6f; // kappa: a branch whose power is below 1 / this says little about the trend
};

struct DecodeJob {
    std::vector<const Sample*> inputs; // one an antenna; for Coherent, then one reference an antenna
    size_t cycles = 0;
    bool finish = false; // close the open frame after these cycles
    uint32_t* words = nullptr;
    float* llrs = nullptr;   // optional, positive for a one; with kCalibrationPadding to spare
    float* levels = nullptr; // optional: mean received power and noise power of each frame that closes
};

struct DecodeCounts {
    size_t words = 0, frames = 0;
};

struct Decoder {
    const CodeTables& code;
    FrameCursor cursor;
    Receiver receiver;
    size_t antennas;
    Tuning tuning;
    LevelGuard guard;
    std::optional<Calibration> calibration; // needs `llrs` in every job

    Decoder(const CodeTables& code, size_t frame_cycles, Receiver receiver, size_t antennas)
        : code(code), cursor(frame_cycles), receiver(receiver), antennas(antennas)
    {
    }

    size_t inputs() const { return antennas * (receiver == Receiver::Coherent ? 2 : 1); }
    DecodeCounts most_counts(size_t cycles) const
    {
        return {cycles + kSequenceDelay, cycles / cursor.frame_cycles + 2};
    }
    DecodeCounts decode(DecodeJob& job); // It may point the job's inputs to scaled copies.
};

// The sequence receiver has a source file of its own, since it takes as long to compile as the others.
extern const Kernel<DecodeCounts(Decoder&decoder, const DecodeJob&job)> decode_at_once, decode_sequences;

} // namespace ddstc
