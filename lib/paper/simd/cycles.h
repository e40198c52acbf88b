// The samples and the gains of a CombineJob, with one cycle in each lane.
#if defined(DDSTC_PAPER_CYCLES_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DDSTC_PAPER_CYCLES_H
#undef DDSTC_PAPER_CYCLES_H
#else
#define DDSTC_PAPER_CYCLES_H
#endif

#include "common/simd/lanes.h"
#include "paper/channel.h"

HWY_BEFORE_NAMESPACE();
namespace ddstc::HWY_NAMESPACE {
namespace {

// The two branches differ only in that the first, the usual one, tests no lane.
HWY_INLINE void load_cycles(const float* first, size_t busy, size_t reals, const Mover& mover, V* tile)
{
    if (HWY_LIKELY(busy == kLanes))
        mover.load(reals, tile, [&](size_t lane) { return &first[lane * reals]; });
    else
        mover.load(reals, tile, [&](size_t lane) { return lane < busy ? first + lane * reals : nullptr; });
}

HWY_INLINE void store_cycles(const V* tile, size_t busy, size_t reals, Mover& mover, float* first)
{
    if (HWY_LIKELY(busy == kLanes))
        mover.store(reals, tile, [&](size_t lane) { return &first[lane * reals]; });
    else
        mover.store(reals, tile, [&](size_t lane) { return lane < busy ? first + lane * reals : nullptr; });
}

// One entry of a path's matrix, times its sample of `in` or that sample's conjugate.
HWY_INLINE void apply_term(const LinearCombiner::Term& term, const V* in, V& re, V& im)
{
    const V* x = in + 2 * term.source;
    const float sign = term.conjugate ? -1.0f : 1.0f;
    re = x[0] * splat(term.re), im = x[1] * splat(sign * term.re);
    if (HWY_UNLIKELY(term.im != 0.0f)) {
        re = hn::NegMulAdd(x[1], splat(sign * term.im), re);
        im = hn::MulAdd(x[0], splat(term.im), im);
    }
}

// Steps through the rows of gains, and gives each lane those of its cycle.
class GainReader
{
public:
    GainReader(const CombineJob& job, size_t first_column, size_t columns, size_t cycles_done)
        : job_(job), first_column_(first_column), columns_(columns), gains_(2 * columns_),
          elapsed_(job.elapsed + cycles_done), row_(job.first_row)
    {
    }

    HWY_INLINE const V* next()
    {
        if (job_.hold == 1)
            take_rows();
        else if (job_.hold - elapsed_ <= kLanes)
            spread_rows();
        else
            repeat_row();
        return gains_.get();
    }

private:
    const Sample* column(size_t index) const { return job_.gains + (first_column_ + index) * job_.rows + row_; }

    HWY_INLINE void take_rows()
    {
        for (size_t i = 0; i < columns_; ++i)
            load_complex(column(i), job_.rows - row_, gains_.get()[2 * i], gains_.get()[2 * i + 1]);
        row_ += kLanes;
    }

    HWY_INLINE void repeat_row()
    {
        for (size_t i = 0; !repeated_ && i < 2 * columns_; ++i)
            gains_.get()[i] = splat(parts(column(i / 2))[i % 2]);
        repeated_ = true;
        elapsed_ += kLanes;
    }

    HWY_INLINE void spread_rows()
    {
        int32_t rows_ahead[kLanes];
        size_t ahead = 0;
        for (size_t lane = 0; lane < kLanes; ++lane) {
            rows_ahead[lane] = static_cast<int32_t>(ahead);
            if (++elapsed_ == job_.hold)
                elapsed_ = 0, ++ahead;
        }
        const auto shuffle = hn::SetTableIndices(Floats(), rows_ahead);
        for (size_t i = 0; i < columns_; ++i) {
            V re, im;
            load_complex(column(i), job_.rows - row_, re, im);
            gains_.get()[2 * i] = hn::TableLookupLanes(re, shuffle);
            gains_.get()[2 * i + 1] = hn::TableLookupLanes(im, shuffle);
        }
        row_ += ahead;
        repeated_ = false;
    }

    const CombineJob& job_;
    const size_t first_column_, columns_;
    Aligned<V> gains_;
    size_t elapsed_, row_;
    bool repeated_ = false;
};

} // namespace
} // namespace ddstc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
