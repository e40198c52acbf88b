// The differential encoder, one frame in each lane.
#if defined(DDSTC_PAPER_ENCODER_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DDSTC_PAPER_ENCODER_H
#undef DDSTC_PAPER_ENCODER_H
#else
#define DDSTC_PAPER_ENCODER_H
#endif

#include "paper/simd/schemes.h"

HWY_BEFORE_NAMESPACE();
namespace ddstc::HWY_NAMESPACE {
namespace {

template <class Scheme>
class Encoding
{
public:
    static void run(const Scheme& scheme, const CodeTables& code, FrameCursor& cursor, const EncodeJob& job)
    {
        Encoding encoding(scheme, code, job);
        FrameCutter cutter(cursor, job.cycles, false);
        Piece pieces[kLanes];
        while (const size_t count = cutter.take(pieces, kLanes))
            encoding.encode_pieces(pieces, count, cursor.state);
    }

private:
    struct State {
        V unit[Scheme::kReals]; // the last cycle sent, with each branch scaled to length 1
    };

    Encoding(const Scheme& scheme, const CodeTables& code, const EncodeJob& job)
        : scheme_(scheme), initial_(parts(code.initial.data())), job_(job), next_word_(job.words),
          gain_(std::sqrt(static_cast<float>(code.length)))
    {
    }

    size_t reals() const { return 2 * scheme_.length(); }

    void encode_pieces(const Piece* pieces, size_t count, std::vector<float>& saved)
    {
        const uint32_t* words[kLanes];
        for (size_t lane = 0; lane < count; ++lane) {
            words[lane] = next_word_;
            next_word_ += pieces[lane].steps;
            if (pieces[lane].fresh)
                write_reference_cycle((pieces[lane].cycle - 1) * scheme_.length());
        }
        for (size_t i = 0; i < reals(); ++i)
            samples_.get()[i] = splat(initial_[i]);
        scheme_.to_branches(samples_.get(), 0, state_->unit);
        if (!pieces[0].fresh)
            restore_lane(state_->unit, reals(), 0, saved);

        for (size_t step = 0, steps = 0;; step += steps) {
            if (!pieces[count - 1].closes && pieces[count - 1].steps == step)
                save_lane(state_->unit, reals(), count - 1, saved);
            steps = steps_to_next_end(pieces, count, step, kTile / reals());
            if (steps == 0)
                return;
            const auto busy = [&](size_t lane) { return lane < count && step < pieces[lane].steps; };
            const auto rows_in = [&](Sample* base) {
                return [&, base](size_t lane) {
                    return busy(lane) ? base + (pieces[lane].cycle + step) * scheme_.length() : nullptr;
                };
            };
            mover_.load(steps, words_.get(), [&](size_t lane) { return busy(lane) ? words[lane] + step : nullptr; });
            encode_tile(steps);
            mover_.store(steps * reals(), samples_.get(), rows_in(job_.samples));
            if (job_.references)
                mover_.store(steps * reals(), references_.get(), rows_in(job_.references));
        }
    }

    void write_reference_cycle(size_t at) const
    {
        for (size_t i = 0; i < reals(); ++i)
            parts(job_.samples + at)[i] = gain_ * initial_[i];
        if (job_.references)
            std::copy_n(job_.samples + at, scheme_.length(), job_.references + at);
    }

    HWY_NOINLINE void encode_tile(size_t steps)
    {
        const Scheme scheme = scheme_;
        const size_t width = scheme.width();
        V unit[Scheme::kReals], cycle[Scheme::kReals];
        for (size_t i = 0; i < reals(); ++i)
            unit[i] = state_->unit[i];
        for (size_t step = 0; step < steps; ++step) {
            if (job_.references) {
                for (size_t i = 0; i < reals(); ++i)
                    cycle[i] = unit[i];
                scheme.from_branches(cycle, gain_, references_.get() + step * reals());
            }
            typename Scheme::Symbol symbol;
            look_up_word(scheme, as_words(words_.get()[step]), symbol);
            for (size_t b = 0; b < scheme.branches(); ++b) {
                V *sent = cycle + b * width, *last = unit + b * width;
                // Dividing by the codeword's amplitude alone would let rounding errors pile up. One
                // Newton step on the state's own length cancels them, with no root in the loop's chain.
                const V correction = hn::NegMulAdd(splat(0.5f), dot(last, last, width), splat(1.5f));
                const V scale = correction * inverse(hn::Sqrt(scheme.power(symbol, b)));
                scheme.rotate(symbol, b, last, sent);
                for (size_t i = 0; i < width; ++i)
                    last[i] = sent[i] * scale;
            }
            scheme.from_branches(cycle, gain_, samples_.get() + step * reals());
        }
        for (size_t i = 0; i < reals(); ++i)
            state_->unit[i] = unit[i];
    }

    const Scheme scheme_;
    const float* initial_;
    const EncodeJob& job_;
    const uint32_t* next_word_;
    const float gain_;
    Aligned<State> state_;
    Aligned<V> words_{kTile}, samples_{kTile}, references_{kTile};
    Mover mover_{kTile};
};

} // namespace
} // namespace ddstc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
