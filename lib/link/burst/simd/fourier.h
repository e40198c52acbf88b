// Fourier transforms of one row in each lane. A row is its real and imaginary parts in turn.
#if defined(DDSTC_BURST_FOURIER_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DDSTC_BURST_FOURIER_H
#undef DDSTC_BURST_FOURIER_H
#else
#define DDSTC_BURST_FOURIER_H
#endif

#include "common/simd/lanes.h"

#include <memory>

HWY_BEFORE_NAMESPACE();
namespace ddstc::HWY_NAMESPACE {
namespace {

// (re, im) *= (by_re, by_im)
HWY_INLINE void multiply(V& re, V& im, V by_re, V by_im)
{
    const V product = hn::NegMulAdd(im, by_im, re * by_re);
    im = hn::MulAdd(re, by_im, im * by_re);
    re = product;
}

HWY_INLINE V squared(V re, V im) { return hn::MulAdd(re, re, im * im); }

// The link's transforms are short and come in batches, so lanes of rows beat a general library several times over.
class Fourier
{
public:
    struct GiveBack {
        void operator()(Fourier* plan) const { spare(plan->size_).reset(plan); }
    };

    // The thread's plan for this power of two, or another while that one is in use.
    static std::unique_ptr<Fourier, GiveBack> borrow(size_t size)
    {
        Fourier* plan = spare(size).release();
        return {plan ? plan : new Fourier(size), {}};
    }

    V* values() const { return values_.get(); }
    Sample root(size_t k) const { return roots_[k & (size_ - 1)]; } // exp(-2 pi i k / size)
    void clear() { std::memset(static_cast<void*>(values()), 0, 2 * size_ * sizeof(V)); }

    // The first `count` samples of each lane's row. `row_of(lane)` is null for an idle lane.
    template <class RowOf>
    HWY_INLINE void load(size_t count, RowOf row_of)
    {
        mover_.load(2 * count, values(), row_of);
    }

    template <class RowOf>
    HWY_INLINE void store(size_t first, size_t count, RowOf row_of)
    {
        mover_.store(2 * count, values() + 2 * first, row_of);
    }

    // Neither scales. The inverse is the transform with real and imaginary parts exchanged.
    void forward() { transform(values(), values() + 1); }
    void inverse() { transform(values() + 1, values()); }

private:
    explicit Fourier(size_t size) : size_(size), values_(2 * size), mover_(2 * size), roots_(size), reversed_(size)
    {
        for (size_t k = 0; k < size; ++k) {
            roots_[k] = Sample(std::polar(1.0, -2 * M_PI * k / size));
            reversed_[k] = static_cast<uint32_t>(reversed_[k / 2] / 2 + k % 2 * size / 2);
        }
    }

    static std::unique_ptr<Fourier>& spare(size_t size)
    {
        thread_local std::unique_ptr<Fourier> plans[32];
        return plans[hwy::Num0BitsBelowLS1Bit_Nonzero32(static_cast<uint32_t>(size))];
    }

    // By decimation in frequency, two steps of radix 2 in each pass over the memory.
    void transform(V* re, V* im)
    {
        const Sample* HWY_RESTRICT roots = roots_.data();
        const size_t end = 2 * size_;
        size_t span = end, step = 1;
        for (; span >= 8; span /= 4, step *= 4)
            for (size_t k = 0, quarter = span / 4; 2 * k < quarter; ++k) {
                const Sample by[3] = {roots[2 * k * step], roots[k * step], roots[3 * k * step]};
                for (size_t a = 2 * k; a < end; a += span) {
                    const size_t b = a + quarter, c = b + quarter, d = c + quarter;
                    const V even_re = re[a] + re[c], even_im = im[a] + im[c], odd_re = re[b] + re[d],
                            odd_im = im[b] + im[d];
                    const V u_re = re[a] - re[c], u_im = im[a] - im[c], v_re = re[b] - re[d], v_im = im[b] - im[d];
                    const auto put = [&](size_t at, V to_re, V to_im, Sample root) HWY_ATTR {
                        multiply(to_re, to_im, splat(root.real()), splat(root.imag()));
                        re[at] = to_re, im[at] = to_im;
                    };
                    re[a] = even_re + odd_re, im[a] = even_im + odd_im;
                    put(b, even_re - odd_re, even_im - odd_im, by[0]);
                    put(c, u_re + v_im, u_im - v_re, by[1]);
                    put(d, u_re - v_im, u_im + v_re, by[2]);
                }
            }
        for (size_t a = 0; a < end && span == 4; a += 4) {
            const V a_re = re[a], a_im = im[a], b_re = re[a + 2], b_im = im[a + 2];
            re[a] = a_re + b_re, im[a] = a_im + b_im, re[a + 2] = a_re - b_re, im[a + 2] = a_im - b_im;
        }
        for (size_t k = 0; k < size_; ++k)
            if (const size_t other = reversed_[k]; other > k) {
                const V k_re = re[2 * k], k_im = im[2 * k];
                re[2 * k] = re[2 * other], im[2 * k] = im[2 * other];
                re[2 * other] = k_re, im[2 * other] = k_im;
            }
    }

    size_t size_;
    Aligned<V> values_;
    Mover mover_;
    std::vector<Sample> roots_;
    std::vector<uint32_t> reversed_;
};

} // namespace
} // namespace ddstc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
