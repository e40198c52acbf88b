#include "paper/code_tables.h"

#include <algorithm>
#include <bitset>

namespace ddstc {

namespace {

// A point on axis k is, in the Walsh domain, a constant with the signs of row k of the Hadamard matrix.
std::vector<size_t> axes_of(const float* points, size_t labels, size_t branches)
{
    std::vector<size_t> axes;
    for (const float* point = points; axes.size() < labels / 2; point += branches) {
        size_t axis = 0;
        for (size_t bit = 1; bit < branches; bit *= 2)
            axis |= point[bit] < 0 ? bit : 0;
        for (size_t b = 0; b < branches; ++b) {
            const float expected = std::bitset<32>(axis & b).count() % 2 ? -point[0] : point[0];
            if (point[0] <= 0 || point[b] != expected || point[labels / 2 * branches + b] != -expected)
                return {};
        }
        if (branches == 2 && axis != axes.size() % 2) // The search takes this order for granted.
            return {};
        axes.push_back(axis);
    }
    return axes;
}

void keep_used_entries(const CodeTables& code, const float* reals, CodebookTables& book)
{
    const size_t count = code.groups * code.labels(), cells = code.length * code.length;
    std::vector<bool> used(cells, false);
    for (size_t i = 0; i < 2 * count * cells; ++i)
        if (reals[i] != 0.0f)
            used[i / 2 % cells] = true;
    for (size_t cell = 0; cell < cells; ++cell)
        if (used[cell])
            book.entries.push_back({cell / code.length, cell % code.length});
    for (size_t i = 0; i < 2 * count * cells; ++i)
        if (used[i / 2 % cells])
            book.values.push_back(reals[i]);
}

void list_terms(const CodeTables& code, CodebookTables& book)
{
    const size_t reals = 2 * book.entries.size();
    for (auto part = book.values.begin(); part != book.values.end(); part += reals) {
        const size_t zeros = std::count(part, part + reals, 0.0f);
        book.terms_per_part = std::max(book.terms_per_part, reals - zeros);
    }
    // The search takes terms in pairs.
    book.terms_per_part += book.terms_per_part % 2;

    for (size_t label = 0; label < code.labels(); ++label) {
        for (size_t group = 0; group < code.groups; ++group) {
            const float* part = book.values.data() + (group * code.labels() + label) * reals;
            const size_t end = book.terms.size() + book.terms_per_part;
            double energy = 0;
            for (uint32_t i = 0; i < reals; ++i) {
                if (part[i] != 0.0f)
                    book.terms.push_back({i, part[i]});
                energy += double{part[i]} * part[i];
            }
            book.terms.resize(end, {0, 0.0f});
            book.energies.push_back(static_cast<float>(-0.5 * energy / code.length));
        }
    }
}

} // namespace

CodeTables clifford_tables(const float* points, size_t label_bits, size_t branches)
{
    CodeTables code;
    code.length = 2 * branches;
    code.groups = 4;
    code.label_bits = label_bits;
    code.initial.resize(code.length);
    code.initial[0] = 1.0f;

    auto& set = code.family.emplace<CliffordTables>();
    set.branches = branches;
    set.points.assign(points, points + code.labels() * branches);
    const size_t stride = std::max(code.labels(), kMaxLanes);
    set.columns.assign(branches * stride, 0.0f);
    for (size_t i = 0; i < set.points.size(); ++i) {
        set.squares.push_back(-0.5f * points[i] * points[i]);
        set.columns[(i % branches) * stride + i / branches] = points[i];
    }
    set.axes = axes_of(points, code.labels(), branches);
    return code;
}

CodeTables codebook_tables(const Sample* matrices, size_t groups, size_t label_bits, size_t length,
                           const Sample* initial)
{
    CodeTables code;
    code.length = length;
    code.groups = groups;
    code.label_bits = label_bits;
    code.initial.assign(initial, initial + length);
    auto& book = code.family.emplace<CodebookTables>();
    keep_used_entries(code, parts(matrices), book);
    list_terms(code, book);
    return code;
}

} // namespace ddstc
