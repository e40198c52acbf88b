// Runs a receiver over a stream of frames, one frame in each lane.
#if defined(DDSTC_PAPER_DECODER_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DDSTC_PAPER_DECODER_H
#undef DDSTC_PAPER_DECODER_H
#else
#define DDSTC_PAPER_DECODER_H
#endif

#include "paper/simd/receivers.h"

HWY_BEFORE_NAMESPACE();
namespace ddstc::HWY_NAMESPACE {
namespace {

// Deals the frames out to the lanes, and gathers the decisions. It is no template, since a copy of its transpositions
// for each scheme and receiver would double the time to compile them.
class LaneScheduler
{
public:
    HWY_NOINLINE DecodeCounts run()
    {
        FrameCutter cutter(decoder_.cursor, job_.cycles, job_.finish);
        while ((count_ = cutter.take(pieces_, kLanes)))
            decode_pieces(decoder_.cursor.state);
        return counts_;
    }

protected:
    HWY_NOINLINE LaneScheduler(Decoder& decoder, const DecodeJob& job, size_t branches, size_t delay, size_t state_size)
        : decoder_(decoder), job_(job), length_(decoder.code.length), bits_(decoder.code.bits()), branches_(branches),
          delay_(delay), state_size_(state_size), tile_steps_(job.llrs ? std::max<size_t>(4, kTile / bits_) : 64),
          state_(state_size), words_(tile_steps_), llrs_(tile_steps_ * bits_),
          scratch_(job.llrs ? decoder.code.groups * decoder.code.labels() : 0),
          mover_(tile_steps_ * std::max(2 * length_, bits_))
    {
    }
    HWY_NOINLINE ~LaneScheduler() {}

    // These two read the cycles at `rows_`.
    virtual void start_frames() = 0;
    virtual void decode_tile(size_t steps) = 0;
    // Writes a decision that the receiver still holds back, as a tile of one step.
    virtual void decide_early(size_t age) = 0;
    virtual const Meter& meter() const = 0;

    Decoder& decoder_;
    const DecodeJob& job_;
    const size_t length_, bits_, branches_, delay_, state_size_, tile_steps_;
    Aligned<V> state_, words_, llrs_, scratch_;
    const float* rows_[2 * kMaxAntennas][kLanes];

private:
    void decode_pieces(std::vector<float>& saved)
    {
        place_outputs();
        for (size_t input = 0; input < job_.inputs.size(); ++input) {
            mover_.find_rows(rows_[input], [&](size_t lane) {
                const bool fresh = lane < count_ && pieces_[lane].fresh;
                return fresh ? job_.inputs[input] + (pieces_[lane].cycle - 1) * length_ : nullptr;
            });
        }
        start_frames();
        if (!pieces_[0].fresh)
            restore_lane(state_.get(), state_size_, 0, saved);

        for (size_t step = 0, steps = 0;; step += steps) {
            end_pieces(step, saved);
            // While the delay fills, lanes start to deliver one by one.
            steps = steps_to_next_end(pieces_, count_, step, step < delay_ ? 1 : tile_steps_);
            if (steps == 0)
                return;
            for (size_t input = 0; input < job_.inputs.size(); ++input) {
                mover_.find_rows(rows_[input], [&](size_t lane) {
                    return busy(lane, step) ? job_.inputs[input] + (pieces_[lane].cycle + step) * length_ : nullptr;
                });
            }
            decode_tile(steps);
            deliver(steps, [&](size_t lane) { return busy(lane, step) && pieces_[lane].before + step >= delay_; });
        }
    }

    bool busy(size_t lane, size_t step) const { return lane < count_ && step < pieces_[lane].steps; }

    void place_outputs()
    {
        for (size_t lane = 0; lane < count_; ++lane) {
            const Piece& piece = pieces_[lane];
            const size_t pending = std::min(piece.before, delay_) + piece.steps;
            next_word_[lane] = counts_.words;
            counts_.words += piece.closes ? pending : pending - std::min(pending, delay_);
            frame_[lane] = counts_.frames;
            counts_.frames += piece.closes;
        }
    }

    template <class Wanted>
    HWY_INLINE void deliver(size_t steps, Wanted wanted)
    {
        mover_.store(steps, words_.get(),
                     [&](size_t lane) { return wanted(lane) ? job_.words + next_word_[lane] : nullptr; });
        if (job_.llrs)
            mover_.store(steps * bits_, llrs_.get(),
                         [&](size_t lane) { return wanted(lane) ? job_.llrs + next_word_[lane] * bits_ : nullptr; });
        for (size_t lane = 0; lane < count_; ++lane)
            next_word_[lane] += wanted(lane) ? steps : 0;
    }

    // Closes or saves the pieces that end at this step.
    void end_pieces(size_t step, std::vector<float>& saved)
    {
        const auto closes = [&](size_t lane) {
            return lane < count_ && pieces_[lane].steps == step && pieces_[lane].closes;
        };
        if (!pieces_[count_ - 1].closes && pieces_[count_ - 1].steps == step)
            save_lane(state_.get(), state_size_, count_ - 1, saved);

        bool any_closes = false;
        // to_branches multiplied the energies by the number of branches.
        const float per_sample = 1.0f / (branches_ * length_ * decoder_.antennas);
        for (size_t lane = 0; lane < count_; ++lane) {
            any_closes |= closes(lane);
            if (job_.levels && closes(lane)) {
                job_.levels[2 * frame_[lane]] = read_lane(&meter().received, 0, lane) * per_sample;
                job_.levels[2 * frame_[lane] + 1] = read_lane(&meter().noise, 0, lane) * per_sample;
            }
        }
        for (size_t age = delay_; any_closes && age-- > 0;) {
            decide_early(age);
            deliver(1, [&](size_t lane) { return closes(lane) && pieces_[lane].before + step > age; });
        }
    }

    Mover mover_;
    Piece pieces_[kLanes];
    size_t count_ = 0, next_word_[kLanes], frame_[kLanes];
    DecodeCounts counts_;
};

// `rows` has those of each antenna.
template <class Scheme>
HWY_INLINE void read_cycle(const Scheme& scheme, const float* const (*rows)[kLanes], size_t step, V* cycle)
{
    const size_t reals = 2 * scheme.length();
    V samples[Scheme::kReals];
    for (size_t n = 0; n < scheme.antennas(); ++n) {
        load_lanes(rows[n], step * reals, reals, samples);
        scheme.to_branches(samples, n, cycle);
    }
}

// One copy serves all of a scheme's receivers.
template <class Scheme>
HWY_NOINLINE void read_first_cycle(const Scheme& scheme, const float* const (*rows)[kLanes], V* cycle)
{
    read_cycle(scheme, rows, 0, cycle);
}

template <class Scheme, class State>
class FrameDecoder final : public LaneScheduler
{
public:
    FrameDecoder(const Scheme& scheme, Decoder& decoder, const DecodeJob& job)
        : LaneScheduler(decoder, job, scheme.branches(), State::kDelay, sizeof(State) / sizeof(V)), scheme_(scheme)
    {
    }

private:
    State& state() const { return *reinterpret_cast<State*>(state_.get()); }
    const Meter& meter() const override { return state().meter; }

    void start_frames() override
    {
        V cycle[Scheme::kReals];
        read_first_cycle(scheme_, rows_, cycle);
        state().start(scheme_, cycle, decoder_.tuning);
    }

    void decode_tile(size_t steps) override
    {
        if constexpr (sizeof(State) <= 16 * sizeof(V)) { // A copy this small can live in registers.
            State copy = state();
            take_steps(copy, steps);
            state() = copy;
        } else {
            take_steps(state(), steps);
        }
    }

    void decide_early([[maybe_unused]] size_t age) override
    {
        if constexpr (State::kDelay > 0)
            *words_ = as_floats(state().decided(scheme_, age, job_.llrs ? llrs_.get() : nullptr));
    }

    HWY_INLINE void take_steps(State& HWY_RESTRICT state, size_t steps)
    {
        const Scheme scheme = scheme_;
        const Tuning tuning = decoder_.tuning;
        const bool measure = job_.llrs || job_.levels;
        V* HWY_RESTRICT words = words_.get();
        for (size_t step = 0; step < steps; ++step) {
            // Each step waits for the last decision, and these loads fill the wait.
            V cycle[State::kInputs * Scheme::kReals];
            for (size_t kind = 0; kind < State::kInputs; ++kind)
                read_cycle(scheme, rows_ + kind * scheme.antennas(), step, cycle + kind * Scheme::kReals);
            const Extras extras{measure, scratch_.get(), job_.llrs ? llrs_.get() + step * bits_ : nullptr, tuning};
            words[step] = as_floats(state.step(scheme, cycle, extras));
        }
    }

    const Scheme scheme_;
};

inline bool is_axial(const CodeTables& code)
{
    const auto* set = std::get_if<CliffordTables>(&code.family);
    return set && !set->axes.empty();
}

template <template <class, bool> class State, class Scheme>
DecodeCounts run_receiver(bool axial, const Scheme& scheme, Decoder& decoder, const DecodeJob& job)
{
    if constexpr (Scheme::kMayBeAxial)
        if (axial)
            return FrameDecoder<Scheme, State<Scheme, true>>(scheme, decoder, job).run();
    return FrameDecoder<Scheme, State<Scheme, false>>(scheme, decoder, job).run();
}

} // namespace
} // namespace ddstc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
