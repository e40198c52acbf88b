// Vectors whose lanes are independent frames or cycles, and the moves between them and memory.
#if defined(DDSTC_COMMON_LANES_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DDSTC_COMMON_LANES_H
#undef DDSTC_COMMON_LANES_H
#else
#define DDSTC_COMMON_LANES_H
#endif

#include "common/targets.h"

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace ddstc::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Floats = hn::ScalableTag<float>;
using Words = hn::RebindToUnsigned<Floats>;
using Ints = hn::RebindToSigned<Floats>;
using V = hn::Vec<Floats>;
using U = hn::Vec<Words>;
using Mask = hn::Mask<Floats>;
constexpr size_t kLanes = hn::MaxLanes(Floats());
static_assert(kLanes <= kMaxLanes);

// Vectors moved at a time: 8 KiB with AVX-512, so that tiles in and out stay in the L1 cache.
constexpr size_t kTile = 128;
// A long formula takes each step for this many vectors in turn, since one alone would wait for its last step.
constexpr size_t kAbreast = 4;

HWY_INLINE V splat(float x) { return hn::Set(Floats(), x); }
HWY_INLINE U splat_word(size_t x) { return hn::Set(Words(), static_cast<uint32_t>(x)); }
HWY_INLINE V as_floats(U x) { return hn::BitCast(Floats(), x); }
HWY_INLINE U as_words(V x) { return hn::BitCast(Words(), x); }
HWY_INLINE U choose(Mask mask, U yes, U no) { return hn::IfThenElse(hn::RebindMask(Words(), mask), yes, no); }
HWY_INLINE V choose(Mask mask, V yes, V no) { return hn::IfThenElse(mask, yes, no); }
HWY_INLINE Mask equal(U a, U b) { return hn::RebindMask(Floats(), hn::Eq(a, b)); }
HWY_INLINE V inverse(V x) { return splat(1.0f) / x; }

// `size` is even and not 0. Two sums halve the chain of dependent additions.
HWY_INLINE V dot(const V* a, const V* b, size_t size)
{
    V even = a[0] * b[0], odd = a[1] * b[1];
    for (size_t i = 2; i < size; i += 2) {
        even = hn::MulAdd(a[i], b[i], even);
        odd = hn::MulAdd(a[i + 1], b[i + 1], odd);
    }
    return even + odd;
}

// Reads `count` samples, at most kLanes. Zeros fill the other lanes.
HWY_INLINE void load_complex(const Sample* from, size_t count, V& re, V& im)
{
    if (HWY_LIKELY(count >= kLanes))
        return hn::LoadInterleaved2(Floats(), parts(from), re, im);
    float padded[2 * kLanes] = {};
    std::copy_n(parts(from), 2 * count, padded);
    hn::LoadInterleaved2(Floats(), padded, re, im);
}

// Writes the first `count` lanes, or all if there are no more.
HWY_INLINE void store_complex(V re, V im, size_t count, Sample* to)
{
    if (HWY_LIKELY(count >= kLanes))
        return hn::StoreInterleaved2(re, im, Floats(), parts(to));
    float all[2 * kLanes];
    hn::StoreInterleaved2(re, im, Floats(), all);
    std::copy_n(all, 2 * count, parts(to));
}

// Zeroed heap memory for a type made of vectors. Neither `new` nor the stack will do: the first
// misaligns them in a build without -mavx, and 64 relays would overflow the second.
template <class T>
class Aligned
{
public:
    explicit Aligned(size_t count = 1) : floats_(hwy::AllocateAligned<float>(count * sizeof(T) / sizeof(float) + 1))
    {
        if (!floats_)
            throw std::bad_alloc();
        std::memset(floats_.get(), 0, count * sizeof(T));
    }
    T* get() const { return reinterpret_cast<T*>(floats_.get()); }
    T& operator*() const { return *get(); }
    T* operator->() const { return get(); }

private:
    hwy::AlignedFreeUniquePtr<float[]> floats_;
};

HWY_INLINE float read_lane(const V* vectors, size_t index, size_t lane)
{
    float value;
    std::memcpy(&value, reinterpret_cast<const float*>(vectors + index) + lane, sizeof value);
    return value;
}

HWY_INLINE void write_lane(V* vectors, size_t index, size_t lane, const float* value)
{
    std::memcpy(reinterpret_cast<float*>(vectors + index) + lane, value, sizeof *value);
}

// A state is a struct of vectors, so one lane of it is all that a frame carries to the next call.
inline void save_lane(const V* state, size_t size, size_t lane, std::vector<float>& saved)
{
    saved.resize(size);
    for (size_t i = 0; i < size; ++i)
        saved[i] = read_lane(state, i, lane);
}

inline void restore_lane(V* state, size_t size, size_t lane, const std::vector<float>& saved)
{
    for (size_t i = 0; i < size; ++i)
        write_lane(state, i, lane, &saved.at(i));
}

#if HWY_TARGET != HWY_SCALAR
// Four floats from each of the rows 0, 4, 8 ..., side by side.
template <class D>
HWY_INLINE hn::Vec<D> load_quads(D d, const float* const* rows, size_t at)
{
    if constexpr (hn::MaxLanes(D()) == 4) {
        return hn::LoadU(d, rows[0] + at);
    } else {
        const hn::Half<D> half;
        return hn::Combine(d, load_quads(half, rows + hn::MaxLanes(half), at), load_quads(half, rows, at));
    }
}

template <class D>
HWY_INLINE void store_quads(D d, hn::Vec<D> quads, float* const* rows, size_t at)
{
    if constexpr (hn::MaxLanes(D()) == 4) {
        hn::StoreU(quads, d, rows[0] + at);
    } else {
        const hn::Half<D> half;
        store_quads(half, hn::LowerHalf(half, quads), rows, at);
        store_quads(half, hn::UpperHalf(half, quads), rows + hn::MaxLanes(half), at);
    }
}

// Transposes the 4 x 4 floats in each 128 bits.
HWY_INLINE void transpose_quads(const V* in, V* out)
{
    const Floats d;
    const V low02 = hn::InterleaveLower(d, in[0], in[2]), low13 = hn::InterleaveLower(d, in[1], in[3]);
    const V high02 = hn::InterleaveUpper(d, in[0], in[2]), high13 = hn::InterleaveUpper(d, in[1], in[3]);
    out[0] = hn::InterleaveLower(d, low02, low13);
    out[1] = hn::InterleaveUpper(d, low02, low13);
    out[2] = hn::InterleaveLower(d, high02, high13);
    out[3] = hn::InterleaveUpper(d, high02, high13);
}
#endif

// tile[i] gets rows[lane][first + i] in each lane.
HWY_INLINE void load_lanes(const float* const* rows, size_t first, size_t size, V* HWY_RESTRICT tile)
{
    const size_t in_quads = kLanes < 4 ? 0 : size / 4 * 4;
#if HWY_TARGET != HWY_SCALAR
    for (size_t at = 0; at < in_quads; at += 4) {
        V quads[4];
        for (size_t i = 0; i < 4; ++i)
            quads[i] = load_quads(Floats(), rows + i, first + at);
        transpose_quads(quads, tile + at);
    }
#endif
    for (size_t at = in_quads; at < size; ++at)
        for (size_t lane = 0; lane < kLanes; ++lane)
            write_lane(tile, at, lane, rows[lane] + first + at);
}

HWY_INLINE void store_lanes(const V* HWY_RESTRICT tile, size_t size, float* const* HWY_RESTRICT rows)
{
    const size_t in_quads = kLanes < 4 ? 0 : size / 4 * 4;
#if HWY_TARGET != HWY_SCALAR
    for (size_t at = 0; at < in_quads; at += 4) {
        V quads[4];
        transpose_quads(tile + at, quads);
        for (size_t i = 0; i < 4; ++i)
            store_quads(Floats(), quads[i], rows + i, at);
    }
#endif
    for (size_t at = in_quads; at < size; ++at)
        for (size_t lane = 0; lane < kLanes; ++lane)
            std::memcpy(rows[lane] + at, reinterpret_cast<const float*>(tile + at) + lane, sizeof(float));
}

// Moves tiles to and from rows of memory. `row_of(lane)` returns null for an idle lane, which then
// reads zeros and writes nowhere.
class Mover
{
public:
    explicit Mover(size_t most) : zeros_(most), nowhere_(most) {}

    template <class RowOf>
    HWY_INLINE void find_rows(const float** rows, RowOf row_of) const
    {
        for (size_t lane = 0; lane < kLanes; ++lane) {
            const void* row = row_of(lane);
            rows[lane] = row ? static_cast<const float*>(row) : zeros_.data();
        }
    }

    template <class RowOf>
    HWY_INLINE void load(size_t size, V* tile, RowOf row_of) const
    {
        const float* rows[kLanes];
        find_rows(rows, row_of);
        load_lanes(rows, 0, size, tile);
    }

    template <class RowOf>
    HWY_INLINE void store(size_t size, const V* tile, RowOf row_of)
    {
        float* rows[kLanes];
        for (size_t lane = 0; lane < kLanes; ++lane) {
            void* row = row_of(lane);
            rows[lane] = row ? static_cast<float*>(row) : nowhere_.data();
        }
        store_lanes(tile, size, rows);
    }

private:
    std::vector<float> zeros_, nowhere_;
};

} // namespace
} // namespace ddstc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
