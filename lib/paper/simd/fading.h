// Gains that change with every cycle.
#if defined(DDSTC_PAPER_FADING_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DDSTC_PAPER_FADING_H
#undef DDSTC_PAPER_FADING_H
#else
#define DDSTC_PAPER_FADING_H
#endif

#include "paper/channel.h"
#include "paper/simd/random.h"

HWY_BEFORE_NAMESPACE();
namespace ddstc::HWY_NAMESPACE {
namespace {

// The sum of a exp(i w t) over a link's sinusoids is smooth, so a short Taylor series gives it for many cycles. Around
// t = c, with u = (t - c) / h, it is the sum over k of u^k (i^k / k!) sum a exp(i w c) (w h)^k. Segments are so short
// that |w (t - c)| <= 1/2, where the first term left out is below 1e-7 of a. They are counted from the start of the
// fading block, so chunking changes no rounding.
class SinusoidSums
{
    static constexpr size_t kTerms = 8, kMostCycles = 4096;
    static constexpr double kRadiansPerStep = 0x1p-31 * M_PI;

    struct Segment {
        size_t sinusoids;            // where its link's begin, in the job's arrays
        size_t centre, first, count; // in the cycles of its fading block
        Sample* gains;
    };

public:
    explicit SinusoidSums(const DopplerJob& job)
        : job_(job), span_(span_for(job)), half_span_(std::max<size_t>(1, span_ / 2)), amplitudes_(2 * job.sinusoids),
          steps_(job.sinusoids), mover_(2 * job.sinusoids)
    {
    }

    void run()
    {
        for (size_t done = 0, block = 0, time = job_.elapsed; done < job_.cycles;) {
            const size_t start = time - time % span_;
            const size_t count = std::min(std::min(start + span_, job_.hold) - time, job_.cycles - done);
            for (size_t link = 0; link < job_.links; ++link) {
                Sample* gains = job_.gains + link * job_.cycles + done;
                segments_[waiting_++] = {(block * job_.links + link) * job_.sinusoids, start + span_ / 2, time, count,
                                         gains};
                if (waiting_ == kLanes)
                    write_waiting();
            }
            done += count;
            time = (time + count) % job_.hold;
            block += time == 0;
        }
        write_waiting();
    }

private:
    static size_t span_for(const DopplerJob& job)
    {
        const double per_radian = 1 / (kRadiansPerStep * std::max<uint32_t>(job.largest_step, 1));
        return std::clamp<size_t>(static_cast<size_t>(per_radian), 1, std::min(job.hold, kMostCycles));
    }

    void write_waiting()
    {
        V series[2 * kTerms];
        expand(series);
        for (size_t lane = 0; lane < waiting_; ++lane)
            evaluate(series, lane);
        waiting_ = 0;
    }

    // Finds the series of one segment in each lane.
    HWY_INLINE void expand(V* series)
    {
        mover_.load(2 * job_.sinusoids, amplitudes_.get(), [&](size_t lane) {
            return lane < waiting_ ? job_.amplitudes + segments_[lane].sinusoids : nullptr;
        });
        mover_.load(job_.sinusoids, steps_.get(),
                    [&](size_t lane) { return lane < waiting_ ? job_.steps + segments_[lane].sinusoids : nullptr; });
        uint32_t centres[kLanes];
        for (size_t lane = 0; lane < kLanes; ++lane)
            centres[lane] = static_cast<uint32_t>(segments_[lane].centre);

        V sums[2 * kTerms];
        std::fill_n(sums, 2 * kTerms, splat(0.0f));
        for (size_t n = 0; n < job_.sinusoids; ++n) {
            const V step = steps_.get()[n], a = amplitudes_.get()[2 * n], b = amplitudes_.get()[2 * n + 1];
            // The phase wraps with the integer, so it is exact however long the stream runs.
            V cosine, sine;
            polar(splat(1.0f), as_words(step) * hn::LoadU(Words(), centres), cosine, sine);
            const V re = hn::NegMulAdd(b, sine, a * cosine), im = hn::MulAdd(b, cosine, a * sine);
            const V angle = hn::ConvertTo(Floats(), hn::BitCast(Ints(), step)) * splat(kRadiansPerStep * half_span_);
            V power = splat(1.0f);
            for (size_t k = 0; k < kTerms; ++k, power = power * angle) {
                sums[2 * k] = hn::MulAdd(re, power, sums[2 * k]);
                sums[2 * k + 1] = hn::MulAdd(im, power, sums[2 * k + 1]);
            }
        }
        Sample factor = 1; // i^k / k!
        for (size_t k = 0; k < kTerms; ++k) {
            series[2 * k] = hn::NegMulAdd(sums[2 * k + 1], splat(factor.imag()), sums[2 * k] * splat(factor.real()));
            series[2 * k + 1] = hn::MulAdd(sums[2 * k], splat(factor.imag()), sums[2 * k + 1] * splat(factor.real()));
            factor = Sample(-factor.imag(), factor.real()) / (k + 1.0f);
        }
    }

    // Writes one segment, with a cycle in each lane.
    HWY_INLINE void evaluate(const V* series, size_t lane) const
    {
        const Segment segment = segments_[lane];
        V terms[2 * kTerms];
        for (size_t i = 0; i < 2 * kTerms; ++i)
            terms[i] = splat(read_lane(series, i, lane));
        const V scale = splat(1.0f / half_span_);
        const V first = hn::Iota(Floats(), static_cast<int32_t>(segment.first - segment.centre));
        for (size_t at = 0; at < segment.count; at += kLanes) {
            // The last vector overlaps the one before it, which is quicker than storing a part.
            const size_t from = segment.count < kLanes ? 0 : std::min(at, segment.count - kLanes);
            const V u = (first + splat(static_cast<int32_t>(from))) * scale;
            V re = terms[2 * kTerms - 2], im = terms[2 * kTerms - 1];
            for (size_t k = kTerms - 1; k-- > 0;) {
                re = hn::MulAdd(re, u, terms[2 * k]);
                im = hn::MulAdd(im, u, terms[2 * k + 1]);
            }
            store_complex(re, im, segment.count, segment.gains + from);
        }
    }

    const DopplerJob& job_;
    const size_t span_, half_span_;
    Aligned<V> amplitudes_, steps_;
    Mover mover_;
    Segment segments_[kLanes] = {};
    size_t waiting_ = 0;
};

void sum_sinusoids(const DopplerJob& job) { SinusoidSums(job).run(); }

void cascade_hops(const CascadeJob& job)
{
    for (size_t row = 0; row < job.rows; row += kLanes) {
        const size_t count = std::min(kLanes, job.rows - row);
        V variance = splat(1.0f);
        for (size_t j = 0; j < job.relays; ++j) {
            const size_t at = j * job.rows + row;
            V f_re, f_im, g_re, g_im;
            load_complex(job.first + at, count, f_re, f_im);
            load_complex(job.second + at, count, g_re, g_im);
            f_re = f_re * splat(job.first_scales[j]);
            f_im = f_im * splat(job.conjugates[j] ? -job.first_scales[j] : job.first_scales[j]);
            g_re = g_re * splat(job.second_scales[j]);
            g_im = g_im * splat(job.second_scales[j]);
            variance = hn::MulAdd(g_re, g_re, hn::MulAdd(g_im, g_im, variance));
            store_complex(hn::NegMulAdd(f_im, g_im, f_re * g_re), hn::MulAdd(f_im, g_re, f_re * g_im), count,
                          job.gains + at);
        }
        store_complex(hn::Sqrt(variance), splat(0.0f), count, job.gains + job.relays * job.rows + row);
    }
}

} // namespace
} // namespace ddstc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
